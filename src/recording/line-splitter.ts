/** Cuts a stream of bytes into lines, and never holds more than one line's limit. */

const NEWLINE = 0x0a;

export class LineSplitter {
  readonly #maxBytes: number;
  readonly #tooLong: () => Error;
  #held: Buffer[] = [];
  #heldBytes = 0;
  #rest: Uint8Array = new Uint8Array(0);

  /** What `tooLong` makes is thrown as soon as a line passes `maxBytes`. */
  constructor(maxBytes = Infinity, tooLong = (): Error => new RangeError('a line is too long')) {
    this.#maxBytes = maxBytes;
    this.#tooLong = tooLong;
  }

  /** `chunk` is on loan until `next` has returned undefined. */
  feed(chunk: Uint8Array): void {
    this.#rest = chunk;
  }

  /** The next whole line without its newline, or undefined once more must be fed. */
  next(): string | undefined {
    const rest = this.#rest;
    const end = rest.indexOf(NEWLINE);
    const part = end < 0 ? rest : rest.subarray(0, end);
    if (this.#heldBytes + part.length > this.#maxBytes) throw this.#tooLong();
    if (part.length > 0) this.#held.push(Buffer.from(part));
    this.#heldBytes += part.length;
    this.#rest = rest.subarray(end < 0 ? rest.length : end + 1);
    return end < 0 ? undefined : this.takePartial();
  }

  /** What has come since the last newline. */
  takePartial(): string {
    const line = Buffer.concat(this.#held).toString();
    this.#held = [];
    this.#heldBytes = 0;
    return line;
  }

  /** The bytes after the last line given, for a stream that goes on in another format. */
  takeRest(): Uint8Array {
    const rest = this.#rest;
    this.#rest = new Uint8Array(0);
    return rest;
  }
}
