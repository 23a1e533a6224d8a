/** The PXA UART's receive side: the FIFO with its error bits, the time-out, and the DMA request. */
import { FIFO_SIZE, LSR } from '../../abi/pxa-uart.js';
import type { Clock, Timer } from '../../base/clock.js';
import { copyBytes } from '../../base/ring.js';
import { DmaChannel } from '../dma-channel.js';
import type { RxSink } from '../receiver.js';

const TIMEOUT_FRAMES = 4;
const SLOT_MASK = FIFO_SIZE - 1;
/** An entry is the byte, with its LSR bits above it. FIFOE stays when a read clears the others. */
const ERRORS_SHIFT = 8;
const BYTE_ERRORS = LSR.PE | LSR.FE | LSR.BI;

export class ReceiveUnit implements RxSink {
  /** FIFO_SIZE, or 1 with the FIFOs off. */
  depth = 1;
  trigger = 1;
  frameNs = 0;
  dmaEnabled = false;
  /** Data has waited through four frames of silence. */
  timedOut = false;
  level = 0;
  /** Bytes that a reset of the FIFO threw away. */
  discarded = 0;
  /** No real chip counts these. `overrun` is of bytes that were lost, and so not received. */
  readonly counts = { received: 0, parity: 0, frame: 0, breaks: 0, overrun: 0 };
  readonly dma: DmaChannel;

  readonly #clock: Clock;
  readonly #changed: () => void;
  readonly #timer: Timer;
  readonly #fifo = new Uint16Array(FIFO_SIZE);
  #head = 0;
  #badBytes = 0;
  #overrun = false;
  #receiving = false;

  constructor(clock: Clock, changed: () => void) {
    this.#clock = clock;
    this.#changed = changed;
    this.#timer = clock.timer(() => {
      this.timedOut = true;
      changed();
    });
    this.dma = new DmaChannel(
      () => {},
      () => this.#dataMoved(),
    );
  }

  /** OE, and the errors of the byte that will be read next. */
  get errors(): number {
    const head = this.level > 0 ? this.#fifo[this.#head] >> ERRORS_SHIFT : 0;
    return (head & BYTE_ERRORS) | (this.#overrun ? LSR.OE : 0);
  }

  /** The receive half of LSR. Reading it clears the errors. */
  readStatus(): number {
    const status = this.errors | (this.level > 0 ? LSR.DR : 0) | (this.#badBytes ? LSR.FIFOE : 0);
    this.#fifo[this.#head] &= ~(BYTE_ERRORS << ERRORS_SHIFT);
    this.#overrun = false;
    return status;
  }

  /** An empty FIFO reads as zeros. */
  readData(into: Uint8Array, count: number): void {
    const held = Math.min(count, this.level);
    const fifo = this.#fifo;
    const head = this.#head;
    for (let i = 0; i < held; i++) {
      const entry = fifo[(head + i) & SLOT_MASK];
      if (entry >> ERRORS_SHIFT) this.#badBytes--;
      into[i] = entry;
    }
    if (held < count) into.fill(0, held, count);
    this.#head = (this.#head + held) & SLOT_MASK;
    this.level -= held;
    if (held > 0) this.#dataMoved();
  }

  reset(): void {
    this.discarded += this.level;
    this.level = this.#badBytes = 0;
    this.#dataMoved();
  }

  /** Up to the next interrupt. If one is raised now, its handler is about to empty the FIFO. */
  room(): number {
    const { level, trigger } = this;
    if (this.dmaEnabled) return Math.max(1, this.#dmaRoom);
    return Math.max(1, level < trigger ? trigger - level : Math.min(trigger, this.depth - level));
  }

  receive(byte: number, errors: number): void {
    if (errors === 0 && this.#dmaRoom > 0) {
      this.dma.rest.bytes[this.dma.rest.start] = byte;
      this.dma.advance(1);
      this.counts.received++;
    } else if (this.level < this.depth) {
      this.counts.received++;
      if (errors) this.#countBad(errors);
      const tags = errors ? errors | LSR.FIFOE : 0;
      this.#fifo[(this.#head + this.level++) & SLOT_MASK] = byte | (tags << ERRORS_SHIFT);
    } else {
      this.#overrun = true;
      this.counts.overrun++;
    }
    this.#dataMoved();
  }

  receiveRun(bytes: Uint8Array, start: number, count: number): void {
    const direct = Math.min(count, this.#dmaRoom);
    copyBytes(bytes, start, this.dma.rest.bytes, this.dma.rest.start, direct);
    this.dma.advance(direct);
    const fifo = this.#fifo;
    const end = this.#head + this.level;
    const held = Math.max(0, Math.min(count - direct, this.depth - this.level));
    for (let i = 0; i < held; i++) fifo[(end + i) & SLOT_MASK] = bytes[start + direct + i];
    this.level += held;
    this.counts.received += direct + held;
    this.counts.overrun += count - direct - held;
    this.#overrun ||= direct + held < count;
    this.#dataMoved();
  }

  overrun(): void {
    this.#overrun = true;
    this.counts.overrun++;
    this.#changed();
  }

  activity(receiving: boolean): void {
    this.#receiving = receiving;
    this.#dataMoved();
  }

  #countBad(errors: number): void {
    this.#badBytes++;
    this.counts[errors & LSR.BI ? 'breaks' : errors & LSR.PE ? 'parity' : 'frame']++;
  }

  /** DMA takes good bytes as they come. A bad one stops it, and waits in the FIFO for the driver. */
  get #dmaRoom(): number {
    return this.dmaEnabled && this.level === 0 ? this.dma.rest.count : 0;
  }

  /** Any arrival or read starts the time-out again. */
  #dataMoved(): void {
    this.timedOut = false;
    const waiting = this.dma.moved > 0 || (this.level > 0 && this.depth > 1);
    if (!waiting || this.#receiving) this.#timer.disarm();
    else this.#timer.armAt(this.#clock.nowNs() + TIMEOUT_FRAMES * this.frameNs);
    this.#changed();
  }
}
