/** What both sides of RFC 2217 do alike: telnet, data, signatures and suspending. */
import { LSR } from '../../abi/pxa-uart.js';
import { Batch } from '../plumbing/batch.js';
import type { Connection } from '../plumbing/net/connection.js';
import { COMMAND, decodeValue, encodeValue, SERVER_OFFSET } from './com-port.js';
import { OPTION, Options } from './options.js';
import { escapeData, MalformedTelnet, subnegotiation, TELNET, TelnetParser } from './telnet.js';

const { WILL, WONT, DO, DONT } = TELNET;

/** Commands are numbered as a client sends them, on either side. */
export interface SessionListener {
  /** Both sides speak the com port option. Called once. */
  agreed(): void;
  refused(): void;
  data(bytes: Buffer): void;
  command(command: number, value: number): void;
}

export class Session {
  agreed = false;

  readonly #connection: Connection;
  readonly #isServer: boolean;
  readonly #listener: SessionListener;
  readonly #options: Options;
  readonly #parser: TelnetParser;
  readonly #batch: Batch;

  constructor(connection: Connection, side: 'client' | 'server', listener: SessionListener) {
    this.#connection = connection;
    this.#isServer = side === 'server';
    this.#listener = listener;
    this.#batch = new Batch((bytes) => connection.write(escapeData(bytes)));
    this.#options = new Options((bytes) => connection.write(bytes));
    this.#parser = new TelnetParser({
      data: (bytes) => listener.data(bytes),
      break: () => connection.outbox.relayError(LSR.BI),
      negotiation: (verb, option) => this.#negotiate(verb, option),
      subnegotiation: (option, parameters) => option === OPTION.COM_PORT && this.#obey(parameters),
    });
    for (const option of [OPTION.BINARY, OPTION.SUPPRESS_GO_AHEAD]) {
      this.#options.ask(WILL, option);
      this.#options.ask(DO, option);
    }
    this.#options.ask(this.#isServer ? DO : WILL, OPTION.COM_PORT);
  }

  receive(chunk: Buffer): number {
    return this.#parser.push(chunk);
  }

  sendData(bytes: Uint8Array): void {
    this.#batch.add(bytes);
  }

  /** Goes out behind the data so far. */
  send(command: number, value: number): void {
    this.#sendBytes(command, encodeValue(command, value));
  }

  flush(): void {
    this.#batch.flush();
  }

  #sendBytes(command: number, bytes: Uint8Array): void {
    const code = command + (this.#isServer ? SERVER_OFFSET : 0);
    this.flush();
    this.#connection.write(subnegotiation(OPTION.COM_PORT, [code, ...bytes]));
  }

  #negotiate(verb: number, option: number): void {
    this.#options.receive(verb, option);
    if (option !== OPTION.COM_PORT) return;
    if (verb === (this.#isServer ? WILL : DO)) this.#agree();
    if (verb === (this.#isServer ? WONT : DONT)) this.#listener.refused();
  }

  #agree(): void {
    if (this.agreed) return;
    this.agreed = true;
    this.#listener.agreed();
  }

  #obey(parameters: Buffer): void {
    if (parameters.length === 0) throw new MalformedTelnet('a com port option with no command');
    // pyserial leaves out its WILL if the server's DO gets there first.
    this.#agree();
    const command = parameters[0] % SERVER_OFFSET;
    const bytes = parameters.subarray(1);
    if (command === COMMAND.SIGNATURE) {
      if (bytes.length === 0) this.#sendBytes(command, Buffer.from('ttyfs'));
    } else if (command === COMMAND.FLOWCONTROL_SUSPEND || command === COMMAND.FLOWCONTROL_RESUME) {
      this.#connection.suspend(command === COMMAND.FLOWCONTROL_SUSPEND);
    } else if (command === COMMAND.NOTIFY_MODEMSTATE && this.#isServer) {
      // Not in the RFC, but this is how pyserial asks for the modem state.
      this.#listener.command(command, 0);
    } else if (command <= COMMAND.PURGE_DATA) {
      this.#listener.command(command, decodeValue(command, bytes));
    }
  }
}
