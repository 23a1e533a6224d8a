/** Takes apart what a port with PARMRK gives: data, damaged bytes and breaks. */
import { LSR } from '../../abi/pxa-uart.js';

const MARK = 0xff;

export interface MarkListener {
  data(bytes: Buffer): void;
  /** `errors` is one of LSR's bits. */
  error(errors: number, byte: number): void;
}

export type ErrorCounts = Record<'brk' | 'parity' | 'frame', number>;

/**
 * A mark does not say which error it was, and that of a damaged zero is that of a break. The
 * driver's counters tell them apart, where it keeps any.
 */
export class MarkReader {
  readonly #listener: MarkListener;
  readonly #counts: () => ErrorCounts | undefined;
  readonly #explained: ErrorCounts;
  /** How much of `\377 \0 BYTE` has been read. */
  #marked = 0;

  constructor(listener: MarkListener, counts: () => ErrorCounts | undefined) {
    this.#listener = listener;
    this.#counts = counts;
    this.#explained = { brk: 0, parity: 0, frame: 0, ...counts() };
  }

  /** Takes `chunk` over. */
  push(chunk: Buffer): void {
    let start = 0;
    let end = 0;
    for (const byte of chunk) {
      if (this.#marked === 2) {
        if (end > start) this.#listener.data(chunk.subarray(start, (start = end)));
        this.#marked = 0;
        this.#listener.error(this.#explain(byte), byte);
      } else if (byte === (this.#marked === 0 ? MARK : 0)) {
        this.#marked++;
      } else {
        this.#marked = 0;
        chunk[end++] = byte;
      }
    }
    if (end > start) this.#listener.data(chunk.subarray(start, end));
  }

  #explain(byte: number): number {
    const counts = this.#counts();
    const claim = (kind: keyof ErrorCounts): boolean => {
      const counted = counts !== undefined && counts[kind] > this.#explained[kind];
      if (counted) this.#explained[kind]++;
      return counted;
    };
    if (byte === 0 && claim('brk')) return LSR.BI;
    if (claim('parity')) return LSR.PE;
    return claim('frame') || byte !== 0 ? LSR.FE : LSR.BI;
  }
}
