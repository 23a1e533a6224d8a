/**
 * Reads frames off a waveform as a UART does: it waits for a falling edge, then looks at the middle
 * of each bit by its own clock. All the garbage of mismatched settings comes from just that.
 *
 * It is lazy. Nothing happens until `runTo`, which catches up on the waveform as it is then.
 */
import { LSR } from '../abi/pxa-uart.js';
import { dataMask, type LineFormat, parityBit } from './line-format.js';

/** A line that is still low this many bits after the end of a frame is in a break. */
const BREAK_MARGIN_BITS = 1 / 16;
/** A sample that falls on the start of the sender's next frame sees it, however the times round. */
const TIE_BREAK_NS = 0.05;

export interface Waveform {
  levelAt(timeNs: number): number;
  nextEdgeAfter(timeNs: number): number;
}

type State =
  /** The line is high; a low starts a frame. */
  | 'idle'
  | 'frame'
  /** A whole frame was low. If the line stays so, it is a break. */
  | 'all-low'
  /** The break has been reported, and the line must rise before anything else counts. */
  | 'break';

export class Sampler {
  readonly #wire: Waveform;
  readonly #onFrame: (byte: number, errors: number) => void;
  #state: State = 'idle';
  /** The waveform has been seen up to here. */
  #seenNs = 0.5;
  #frameStartNs = 0.5;
  /** The next bit to sample, and the levels of those before it. */
  #bit = 0;
  #levels = 0;

  /** `errors` holds LSR.PE, LSR.FE and LSR.BI. */
  constructor(wire: Waveform, onFrame: (byte: number, errors: number) => void) {
    this.#wire = wire;
    this.#onFrame = onFrame;
  }

  get idle(): boolean {
    return this.#state === 'idle';
  }

  get inFrame(): boolean {
    return this.#state === 'frame' || this.#state === 'all-low';
  }

  /** The line has fallen, but not yet for long enough to count. */
  get inStartBit(): boolean {
    return this.#state === 'frame' && this.#bit === 0;
  }

  /** Forgets any frame in progress, and watches the line from `timeNs` on. */
  restartAt(timeNs: number): void {
    this.#state = 'idle';
    this.#seenNs = timeNs;
  }

  rebase(shiftNs: number): void {
    this.#seenNs -= shiftNs;
    this.#frameStartNs -= shiftNs;
  }

  runTo(nowNs: number, format: LineFormat): void {
    for (let atNs; (atNs = this.#nextStepNs(format)) <= nowNs;) {
      this.#seenNs = atNs;
      this.#step(atNs, format);
    }
    this.#seenNs = nowNs;
  }

  /** When `runTo` is next needed if the waveform stays as it is; Infinity for never. */
  nextDueNs(format: LineFormat): number {
    if (this.#state !== 'frame') return this.#nextStepNs(format);
    return this.#middleOf(Math.max(this.#bit, format.stopAt), format);
  }

  #nextStepNs(format: LineFormat): number {
    switch (this.#state) {
      case 'idle':
        return this.#find(0);
      case 'frame':
        return this.#middleOf(this.#bit, format);
      case 'all-low': {
        const breakNs = this.#frameStartNs + format.frameNs + BREAK_MARGIN_BITS * format.bitNs;
        return Math.min(this.#find(1), breakNs);
      }
      case 'break':
        return this.#find(1);
    }
  }

  #step(atNs: number, format: LineFormat): void {
    const level = this.#wire.levelAt(atNs);
    switch (this.#state) {
      case 'idle':
        return this.#begin(atNs, 0);
      case 'frame':
        return this.#sample(atNs, level, format);
      case 'all-low':
        this.#state = level ? 'idle' : 'break';
        return this.#onFrame(0, level ? this.#parityError(format) | LSR.FE : LSR.BI | LSR.FE);
      case 'break':
        this.#state = 'idle';
    }
  }

  #begin(startNs: number, bit: number): void {
    this.#state = 'frame';
    this.#frameStartNs = startNs;
    this.#bit = bit;
    this.#levels = 0;
  }

  #sample(atNs: number, level: number, format: LineFormat): void {
    if (this.#bit === 0 && level) {
      this.#state = 'idle'; // Too short for a start bit.
    } else if (this.#bit < format.stopAt) {
      this.#levels |= level << this.#bit++;
    } else if (!level && this.#levels === 0) {
      this.#state = 'all-low';
    } else {
      const byte = this.#data(format);
      const errors = this.#parityError(format) | (level ? 0 : LSR.FE);
      // A low stop bit is taken for the start bit of the next frame.
      if (level) this.#state = 'idle';
      else this.#begin(atNs - format.bitNs / 2, 1);
      this.#onFrame(byte, errors);
    }
  }

  #data(format: LineFormat): number {
    return (this.#levels >> 1) & dataMask(format);
  }

  #parityError(format: LineFormat): number {
    if (format.parity === 'none') return 0;
    const seen = (this.#levels >> (1 + format.dataBits)) & 1;
    return seen === parityBit(format, this.#data(format)) ? 0 : LSR.PE;
  }

  #middleOf(bit: number, format: LineFormat): number {
    return this.#frameStartNs + (bit + 0.5) * format.bitNs + TIE_BREAK_NS;
  }

  /** The first time not yet seen at which the line is at `level`; Infinity if there is none. */
  #find(level: number): number {
    let atNs = this.#seenNs;
    while (atNs < Infinity && this.#wire.levelAt(atNs) !== level) {
      atNs = this.#wire.nextEdgeAfter(atNs);
    }
    return atNs;
  }
}
