/** Telnet's syntax (RFC 854 and 855). Data is always taken as binary (RFC 856). */

export const TELNET = {
  SE: 240,
  BRK: 243,
  SB: 250,
  WILL: 251,
  WONT: 252,
  DO: 253,
  DONT: 254,
  IAC: 255,
} as const;
const { SE, BRK, SB, WILL, IAC } = TELNET;

/** The lowest command there is: end of file, from RFC 1184. */
const FIRST_COMMAND = 236;
export const MAX_SUBNEGOTIATION_BYTES = 1024;
/** A command costs far more than a byte of data, so one push takes only so many. */
export const MAX_COMMANDS_AT_ONCE = 128;

export interface TelnetListener {
  /** `bytes` is a part of the chunk that was pushed. */
  data(bytes: Buffer): void;
  break(): void;
  /** `verb` is WILL, WONT, DO or DONT. */
  negotiation(verb: number, option: number): void;
  subnegotiation(option: number, parameters: Buffer): void;
}

export class MalformedTelnet extends Error {
  constructor(what: string) {
    super(`malformed telnet: ${what}`);
  }
}

/** Commands with no meaning for a serial line, such as NOP and GA, are passed over. */
export class TelnetParser {
  readonly #listener: TelnetListener;
  #state: 'data' | 'command' | 'option' | 'parameters' | 'parameter command' = 'data';
  #verb = 0;
  #parameters: number[] = [];

  constructor(listener: TelnetListener) {
    this.#listener = listener;
  }

  /**
   * Takes over the start of `chunk`, and returns its length. Throws `MalformedTelnet`, after which
   * the parser is spent.
   */
  push(chunk: Buffer): number {
    // Data is unescaped in place, so that a chunk full of 255 is still one piece.
    let start = 0;
    let end = 0;
    let taken = 0;
    for (let commands = 0; taken < chunk.length && commands < MAX_COMMANDS_AT_ONCE;) {
      const byte = chunk[taken++];
      if (this.#state === (byte === IAC ? 'command' : 'data')) {
        this.#state = 'data';
        chunk[end++] = byte;
      } else if (this.#state === 'data') {
        this.#state = 'command';
      } else {
        if (end > start) this.#listener.data(chunk.subarray(start, (start = end)));
        if (this.#state === 'command') commands++;
        this.#control(byte);
      }
    }
    if (end > start) this.#listener.data(chunk.subarray(start, end));
    return taken;
  }

  #control(byte: number): void {
    const state = this.#state;
    this.#state = 'data';
    if (state === 'command') {
      if (byte < FIRST_COMMAND || byte === SE) throw new MalformedTelnet(`IAC and then ${byte}`);
      this.#verb = byte;
      if (byte >= WILL) this.#state = 'option';
      if (byte === BRK) this.#listener.break();
      if (byte === SB) this.#state = 'parameters';
    } else if (state === 'option') {
      this.#listener.negotiation(this.#verb, byte);
    } else if (state === 'parameters' && byte === IAC) {
      this.#state = 'parameter command';
    } else if (state === 'parameters' || byte === IAC) {
      this.#state = 'parameters';
      if (this.#parameters.push(byte) <= MAX_SUBNEGOTIATION_BYTES) return;
      throw new MalformedTelnet(`a subnegotiation of over ${MAX_SUBNEGOTIATION_BYTES} bytes`);
    } else {
      this.#endSubnegotiation(byte);
    }
  }

  #endSubnegotiation(byte: number): void {
    const [option, ...parameters] = this.#parameters;
    this.#parameters = [];
    if (byte !== SE) throw new MalformedTelnet(`IAC and then ${byte} inside a subnegotiation`);
    if (option === undefined) throw new MalformedTelnet('a subnegotiation of no option');
    this.#listener.subnegotiation(option, Buffer.from(parameters));
  }
}

/** Doubles every 255. */
export function escapeData(bytes: Uint8Array): Uint8Array {
  if (!bytes.includes(IAC)) return bytes;
  const escaped = Buffer.allocUnsafe(2 * bytes.length);
  let length = 0;
  for (const byte of bytes) {
    escaped[length++] = byte;
    if (byte === IAC) escaped[length++] = IAC;
  }
  return escaped.subarray(0, length);
}

export function negotiation(verb: number, option: number): Buffer {
  return Buffer.of(IAC, verb, option);
}

export function subnegotiation(option: number, parameters: Iterable<number>): Buffer {
  return Buffer.of(IAC, SB, ...escapeData(Uint8Array.of(option, ...parameters)), IAC, SE);
}
