/** Damage that a user has ordered for the frames that one receiver is about to get. */
import { LSR } from '../abi/pxa-uart.js';
import type { ByteFault } from './line-event.js';
import { dataMask, type LineFormat, oddOnes } from './line-format.js';

export const DROPPED = undefined;
export const LOST_TO_OVERRUN = LSR.OE;

/** A small generator of numbers in [0, 1) that repeats for a seed: a Weyl sequence, hashed. */
function seededRandom(seed: number): () => number {
  let state = seed | 0;
  return () => {
    let x = (state = (state + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x21f0aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
    return ((x ^ (x >>> 15)) >>> 0) / 2 ** 32;
  };
}

export class Faults {
  /** Whether `apply` has anything to do. */
  active = false;
  /** Frames that a `drop` has removed. */
  dropped = 0;
  /** At most one entry for each order, in the order given. */
  readonly #pending: { fault: ByteFault; count: number }[] = [];
  #noiseRate = 0;
  #seed = 0;
  #random = seededRandom(0);

  /** The orders that are waiting for their bytes. */
  get waiting(): readonly { readonly fault: ByteFault; readonly count: number }[] {
    return this.#pending;
  }

  get noise(): { rate: number; seed: number } | undefined {
    return this.#noiseRate > 0 ? { rate: this.#noiseRate, seed: this.#seed } : undefined;
  }

  /** Hits the next `count` frames that no earlier order has claimed. */
  add(fault: ByteFault, count: number): void {
    this.#pending.push({ fault, count });
    this.active = true;
  }

  /**
   * Flips each data, parity and stop bit with probability `rate`. Start bits are spared: the damage
   * would depend on the gaps between frames, and a seed could not repeat it.
   */
  setNoise(rate: number, seed: number): void {
    this.#noiseRate = rate;
    this.#seed = seed;
    this.#random = seededRandom(seed);
    this.#updateActive();
  }

  clear(): void {
    this.#pending.length = 0;
    this.setNoise(0, 0);
  }

  apply(
    byte: number,
    errors: number,
    format: LineFormat,
  ): { byte: number; errors: number } | typeof DROPPED {
    if (errors & LSR.BI) return { byte, errors };
    if (this.#noiseRate > 0) ({ byte, errors } = this.#addNoise(byte, errors, format));
    switch (this.#nextFault()) {
      case 'drop':
        this.dropped++;
        return DROPPED;
      case 'overrun':
        return { byte, errors: LOST_TO_OVERRUN };
      case 'parity':
        return { byte, errors: errors | LSR.PE };
      case 'frame':
        return { byte, errors: errors | LSR.FE };
      case undefined:
        return { byte, errors };
    }
  }

  #addNoise(byte: number, errors: number, format: LineFormat): { byte: number; errors: number } {
    // Bit 0 is the first data bit, so the stop bit is one below its place in the frame.
    const stop = 1 << (format.stopAt - 1);
    let flips = 0;
    for (let bit = 1; bit <= stop; bit <<= 1) if (this.#random() < this.#noiseRate) flips |= bit;
    if (flips & stop) errors |= LSR.FE;
    // Even and odd parity cover the data; mark and space only their own bit.
    const sticky = format.parity === 'mark' || format.parity === 'space';
    const covered = (stop - 1) & (sticky ? ~dataMask(format) : -1);
    if (format.parity !== 'none' && oddOnes(flips & covered)) errors ^= LSR.PE;
    return { byte: byte ^ (flips & dataMask(format)), errors };
  }

  #nextFault(): ByteFault | undefined {
    const next = this.#pending.at(0);
    if (next && --next.count === 0) {
      this.#pending.shift();
      this.#updateActive();
    }
    return next?.fault;
  }

  #updateActive(): void {
    this.active = this.#pending.length > 0 || this.#noiseRate > 0;
  }
}
