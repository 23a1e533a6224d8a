/** Turns a stream in UTF-8 or UTF-16 into UTF-8, wherever its chunks are cut. */
import { TextDecoder } from 'node:util';
import { encodingOf, TELLING_BYTES } from '../base/encoding.js';
import { TtyfsError } from '../base/errors.js';

export class Utf8Stream {
  /** Undefined once the encoding is known. */
  #start: Buffer | undefined = Buffer.alloc(0);
  #utf16: TextDecoder | undefined;

  /** `last` gives up whatever is still held. */
  convert(chunk: Uint8Array, last = false): Uint8Array {
    if (this.#start) {
      chunk = this.#start = Buffer.concat([this.#start, chunk]);
      if (chunk.length < TELLING_BYTES && !last) return new Uint8Array(0);
      this.#start = undefined;
      const encoding = encodingOf(chunk);
      if (encoding === 'utf-32') {
        throw new TtyfsError('this is not text in UTF-8 or UTF-16; save it as UTF-8');
      }
      if (encoding !== 'utf-8') this.#utf16 = new TextDecoder(encoding);
    }
    return this.#utf16 ? Buffer.from(this.#utf16.decode(chunk, { stream: !last })) : chunk;
  }
}
