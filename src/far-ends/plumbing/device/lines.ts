/** Makes whole lines of the pieces in which bytes arrive. */
import type { LineOptions } from './device.js';

const DEFAULT_MAX_BYTES = 64 * 1024;
const CR = 0x0d;
const LF = 0x0a;

/** Stands for a line that was longer than allowed. */
export const TOO_LONG = Symbol('too long');

function delimiterOf(given: unknown): Buffer | undefined {
  if (given === undefined) return undefined;
  if ((typeof given === 'string' || given instanceof Uint8Array) && given.length > 0) {
    return Buffer.from(given);
  }
  throw new TypeError('a delimiter is a string or a Uint8Array, of one byte or more');
}

export class LineSplitter {
  readonly maxBytes: number;

  readonly #delimiter: Buffer | undefined;
  /** The line so far. Of one that is too long, only what may be the start of its delimiter. */
  #held: number[] = [];
  #tooLong = false;
  #afterCr = false;

  constructor({ delimiter, maxBytes = DEFAULT_MAX_BYTES }: LineOptions = {}) {
    if (!Number.isSafeInteger(maxBytes) || maxBytes < 1) {
      throw new RangeError('maxBytes is a whole number, 1 or more');
    }
    this.maxBytes = maxBytes;
    this.#delimiter = delimiterOf(delimiter);
  }

  /** The lines that `bytes` completes, without their delimiters. */
  *split(bytes: Iterable<number>): Generator<Buffer | typeof TOO_LONG> {
    const delimiterBytes = this.#delimiter?.length ?? 1;
    for (const byte of bytes) {
      const endsCrLf = this.#afterCr && byte === LF;
      this.#afterCr = !this.#delimiter && byte === CR;
      if (endsCrLf) continue;
      this.#held.push(byte);
      if (this.#atDelimiter(byte)) {
        const line = this.#tooLong ? TOO_LONG : Buffer.from(this.#held.slice(0, -delimiterBytes));
        this.#held = [];
        this.#tooLong = false;
        yield line;
      } else if (this.#held.length >= this.maxBytes + delimiterBytes) {
        this.#held = this.#held.slice(this.maxBytes + 1);
        this.#tooLong = true;
      }
    }
  }

  #atDelimiter(last: number): boolean {
    if (!this.#delimiter) return last === CR || last === LF;
    const start = this.#held.length - this.#delimiter.length;
    return this.#delimiter.every((byte, index) => this.#held[start + index] === byte);
  }
}
