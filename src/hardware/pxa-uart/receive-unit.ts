/** The PXA UART's receive side: the FIFO with its error bits, the time-out, and the DMA request. */
import { FIFO_SIZE, LSR } from '../../abi/pxa-uart.js';
import type { Clock, Timer } from '../../base/clock.js';
import { copyBytes } from '../../base/ring.js';
import { DmaChannel } from '../dma-channel.js';
import type { RxSink } from '../receiver.js';

const TIMEOUT_FRAMES = 4;
const NO_BYTES = new Uint8Array(0);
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
  readonly #eager: boolean;
  #head = 0;
  #badBytes = 0;
  #overrun = false;
  #receiving = false;

  /** `sync` delivers the frames that have ended, and shortens a run that `room` has no room for. */
  constructor(clock: Clock, eager: boolean, sync: () => void, changed: () => void) {
    this.#eager = eager;
    this.#clock = clock;
    this.#changed = changed;
    this.#timer = clock.timer(() => {
      this.timedOut = true;
      changed();
    });
    this.dma = new DmaChannel(sync, () => {
      sync();
      if (this.level === 0) this.#dataMoved();
      else changed();
    });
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
    this.#popInto(into, 0, held);
    if (held < count) into.fill(0, held, count);
    if (held > 0) this.#dataMoved();
  }

  #popInto(into: Uint8Array, at: number, count: number): void {
    const fifo = this.#fifo;
    const head = this.#head;
    for (let i = 0; i < count; i++) {
      const entry = fifo[(head + i) & SLOT_MASK];
      if (entry >> ERRORS_SHIFT) this.#badBytes--;
      into[at + i] = entry;
    }
    this.#head = (this.#head + count) & SLOT_MASK;
    this.level -= count;
  }

  reset(): void {
    this.discarded += this.level;
    this.level = this.#badBytes = 0;
    this.#dataMoved();
  }

  /** Up to the next interrupt. If one is raised now, its handler is about to make the same room again. */
  room(): number {
    const { level, trigger } = this;
    if (this.dma.done && !this.dma.endAt) return this.dma.moved;
    if (this.#eager || this.#dmaRoom > 0) return Math.max(1, this.#dmaRoom - level);
    return Math.max(1, level < trigger ? trigger - level : Math.min(trigger, this.depth - level));
  }

  expect(bytes: Uint8Array, start: number, count: number): void {
    const { endAt, rest } = this.dma;
    if (!endAt) return;
    const ahead = Math.min(count, rest.count - this.level);
    let index = 0;
    while (index < ahead && !endAt[bytes[start + index]]) index++;
    if (index < ahead) this.#endTransferAfter(index + 1);
  }

  #endTransferAfter(count: number): void {
    const { rest } = this.dma;
    rest.count = Math.min(
      rest.count,
      Math.ceil((this.level + count) / this.trigger) * this.trigger,
    );
  }

  receive(byte: number, errors: number): void {
    if (this.dma.endAt?.[byte]) this.#endTransferAfter(1);
    if (this.level < this.depth) {
      this.counts.received++;
      if (errors) this.#countBad(errors);
      const tags = errors ? errors | LSR.FIFOE : 0;
      this.#fifo[(this.#head + this.level++) & SLOT_MASK] = byte | (tags << ERRORS_SHIFT);
      this.#makeBursts(NO_BYTES, 0, 0);
    } else {
      this.#overrun = true;
      this.counts.overrun++;
    }
    this.#dataMoved();
  }

  receiveRun(bytes: Uint8Array, start: number, count: number): void {
    this.expect(bytes, start, count);
    const direct = this.#makeBursts(bytes, start, count);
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

  /** DMA takes good bytes. A bad one stops it, and waits in the FIFO for the driver. */
  get #dmaRoom(): number {
    return this.dmaEnabled && this.#badBytes === 0 ? this.dma.rest.count : 0;
  }

  /**
   * DMA empties the FIFO each time that it reaches the trigger, just as the interrupt handler would.
   * Returns how many of the arriving bytes that takes.
   */
  #makeBursts(bytes: Uint8Array, start: number, count: number): number {
    const { level, dma } = this;
    const total = level + count;
    const moved = Math.min(this.#eager ? total : total - (total % this.trigger), this.#dmaRoom);
    if (moved === 0) return 0;
    const old = Math.min(level, moved);
    this.#popInto(dma.rest.bytes, dma.rest.start, old);
    copyBytes(bytes, start, dma.rest.bytes, dma.rest.start + old, moved - old);
    dma.advance(moved);
    return moved - old;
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
