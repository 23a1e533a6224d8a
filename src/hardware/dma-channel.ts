/** One channel of the PXA's DMA controller, which moves bytes between memory and a UART. */
import type { ByteRun } from './transmitter.js';

const NOTHING = new Uint8Array(0);

export class DmaChannel {
  /** The part of the transfer that is still to do. */
  readonly rest: ByteRun = { bytes: NOTHING, start: 0, count: 0 };
  /** No real channel has this: a byte that is 1 in this table ends the transfer with its burst. */
  endAt: Uint8Array | undefined;
  #moved = 0;
  readonly #settle: () => void;
  readonly #changed: () => void;

  /** `settle` brings `rest` up to date before a stop; `changed` follows a start or a stop. */
  constructor(settle: () => void, changed: () => void) {
    this.#settle = settle;
    this.#changed = changed;
  }

  /** The transfer is complete. This raises the interrupt until `stop`. */
  get done(): boolean {
    return this.#moved > 0 && this.rest.count === 0;
  }

  get moved(): number {
    return this.#moved;
  }

  start(bytes: Uint8Array, start: number, count: number): void {
    this.rest.bytes = bytes;
    this.rest.start = start;
    this.rest.count = count;
    this.#moved = 0;
    this.#changed();
  }

  /** Ends the transfer, complete or not, and returns how many bytes it moved. */
  stop(): number {
    this.#settle();
    const moved = this.#moved;
    this.start(NOTHING, 0, 0);
    return moved;
  }

  /** For the UART: so many bytes of `rest` have been moved. */
  advance(count: number): void {
    this.rest.start += count;
    this.rest.count -= count;
    this.#moved += count;
  }
}
