/** Gathers the bytes that a line delivers one by one, so that they go on in one system call. */
import { copyBytes } from '../../base/ring.js';

const BATCH_BYTES = 16 * 1024;

export class Batch {
  readonly #bytes = new Uint8Array(BATCH_BYTES);
  readonly #pass: (bytes: Buffer) => void;
  #length = 0;

  /** `pass` may keep what it gets. It is called once the line's present work is over, at latest. */
  constructor(pass: (bytes: Buffer) => void) {
    this.#pass = pass;
  }

  add(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length;) {
      if (this.#length === 0) queueMicrotask(() => this.flush());
      const count = Math.min(bytes.length - start, BATCH_BYTES - this.#length);
      copyBytes(bytes, start, this.#bytes, this.#length, count);
      start += count;
      this.#length += count;
      if (this.#length === BATCH_BYTES) this.flush();
    }
  }

  /** Due before anything that must come after these bytes. */
  flush(): void {
    if (this.#length === 0) return;
    const bytes = Buffer.from(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
    this.#pass(bytes);
  }
}
