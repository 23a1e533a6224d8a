/**
 * Input that waits for a reader. Linux: `read_buf` and `read_flags` in struct n_tty_data.
 *
 *     oldest | finished lines | the line being typed | newest
 *
 * Outside canonical mode no line is ever finished, and a reader takes from the whole.
 */
import { ByteRing, copyBytes } from '../../../base/ring.js';

export const N_TTY_BUF_SIZE = 4096;
/** As the last byte of a line, it holds the place of an EOF, and is not read. */
export const EOF_MARK = 0;

export class ReadBuffer {
  readonly #ring = new ByteRing(N_TTY_BUF_SIZE);
  /** 1 at each slot of the ring where a line ends. */
  readonly #lineEnds = new Uint8Array(N_TTY_BUF_SIZE);
  #finished = 0;
  #eofMarks = 0;

  get length(): number {
    return this.#ring.length;
  }

  get room(): number {
    return this.#ring.room;
  }

  /** How many bytes the finished lines take up, which is also where the typed line starts. */
  get finished(): number {
    return this.#finished;
  }

  /** How many bytes reading all finished lines would give. */
  get readableInLines(): number {
    return this.#finished - this.#eofMarks;
  }

  /** The length of the line being typed. */
  get typed(): number {
    return this.length - this.#finished;
  }

  /** The byte that has `index` older ones before it. */
  at(index: number): number {
    return this.#ring.bytes[this.#slot(index)];
  }

  /** False if the buffer is full. */
  push(char: number): boolean {
    return this.#ring.push(char);
  }

  /** There must be room. */
  append(from: Uint8Array, start: number, count: number): void {
    this.#ring.write(from, start, count);
  }

  /** Takes back the typed bytes from `index` on. */
  truncate(index: number): void {
    this.#ring.truncate(index);
  }

  /** Makes the typed line, which must not be empty, a finished one. */
  finishLine(): void {
    this.#finished = this.length;
    this.#lineEnds[this.#slot(this.length - 1)] = 1;
    if (this.at(this.length - 1) === EOF_MARK) this.#eofMarks++;
  }

  /** Keeps the bytes, but not their division into lines. */
  forgetLines(): void {
    if (this.#finished > 0) this.#lineEnds.fill(0);
    this.#finished = this.#eofMarks = 0;
  }

  clear(): void {
    this.forgetLines();
    this.#ring.clear();
  }

  /** Moves the oldest bytes to `to[at]`, as many as fit, and returns the count. */
  takeBytes(to: Uint8Array, at: number): number {
    const count = Math.min(this.length, to.length - at);
    this.#move(to, at, count);
    return count;
  }

  /** The same, but only from the first finished line, which must exist. */
  takeLine(to: Uint8Array, at: number): number {
    const { tail } = this.#ring;
    let end = this.#lineEnds.indexOf(1, tail);
    if (end < 0) end = this.#lineEnds.indexOf(1);
    const eofMarks = this.#ring.bytes[end] === EOF_MARK ? 1 : 0;
    const readable = ((end - tail) & (N_TTY_BUF_SIZE - 1)) + 1 - eofMarks;
    const count = Math.min(readable, to.length - at);
    this.#move(to, at, count);
    this.#finished -= count;
    if (count === readable) {
      this.#lineEnds[end] = 0;
      this.#ring.skip(eofMarks);
      this.#finished -= eofMarks;
      this.#eofMarks -= eofMarks;
    }
    return count;
  }

  #slot(index: number): number {
    return (this.#ring.tail + index) & (N_TTY_BUF_SIZE - 1);
  }

  #move(to: Uint8Array, at: number, count: number): void {
    const ring = this.#ring;
    const first = Math.min(count, ring.contiguous);
    copyBytes(ring.bytes, ring.tail, to, at, first);
    if (first < count) copyBytes(ring.bytes, 0, to, at + first, count - first);
    ring.skip(count);
  }
}
