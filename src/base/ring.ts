/** A fixed queue of bytes. Linux: kfifo and circ_buf. */

/** Below this many bytes a loop beats making a view for `set`. */
const SHORT_COPY = 48;

/** Copies `from[start, start + count)` to `to[at]`. */
export function copyBytes(
  from: Uint8Array,
  start: number,
  to: Uint8Array,
  at: number,
  count: number,
): void {
  if (count < SHORT_COPY) for (let i = 0; i < count; i++) to[at + i] = from[start + i];
  else if (count === from.length) to.set(from, at);
  else to.set(new Uint8Array(from.buffer, from.byteOffset + start, count), at);
}

export class ByteRing {
  /** The storage. `bytes[tail, tail + contiguous)` may be read in place, then `skip`ped. */
  readonly bytes: Uint8Array;
  #tail = 0;
  #length = 0;

  /** `capacity` is a power of two. */
  constructor(capacity: number) {
    this.bytes = new Uint8Array(capacity);
  }

  get length(): number {
    return this.#length;
  }

  get room(): number {
    return this.bytes.length - this.#length;
  }

  /** Where the oldest byte is. */
  get tail(): number {
    return this.#tail;
  }

  /** How many bytes follow the tail before the storage wraps. */
  get contiguous(): number {
    return Math.min(this.#length, this.bytes.length - this.#tail);
  }

  /** Adds one byte. False if the ring is full. */
  push(byte: number): boolean {
    if (this.#length === this.bytes.length) return false;
    this.bytes[(this.#tail + this.#length++) & (this.bytes.length - 1)] = byte;
    return true;
  }

  /** Removes the oldest byte. The ring must not be empty. */
  shift(): number {
    const byte = this.bytes[this.#tail];
    this.skip(1);
    return byte;
  }

  /** Adds as much of `from[start, start + count)` as fits, and returns how much that was. */
  write(from: Uint8Array, start: number, count: number): number {
    const total = Math.min(count, this.room);
    const head = (this.#tail + this.#length) & (this.bytes.length - 1);
    const first = Math.min(total, this.bytes.length - head);
    copyBytes(from, start, this.bytes, head, first);
    if (first < total) copyBytes(from, start + first, this.bytes, 0, total - first);
    this.#length += total;
    return total;
  }

  /** Drops the `count` oldest bytes. */
  skip(count: number): void {
    this.#length -= count;
    // An empty ring starts over, which keeps the next run in one piece.
    this.#tail = this.#length === 0 ? 0 : (this.#tail + count) & (this.bytes.length - 1);
  }

  /** Keeps only the `length` oldest bytes. */
  truncate(length: number): void {
    this.#length = length;
  }

  clear(): void {
    this.skip(this.#length);
  }
}
