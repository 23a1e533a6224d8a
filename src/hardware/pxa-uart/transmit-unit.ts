/** The PXA UART's transmit side: the FIFO and the DMA request that feed its shift register. */
import { FIFO_SIZE, LSR } from '../../abi/pxa-uart.js';
import type { Clock } from '../../base/clock.js';
import { ByteRing } from '../../base/ring.js';
import { DmaChannel } from '../dma-channel.js';
import { type ByteRun, Transmitter, type TxSource } from '../transmitter.js';

const DMA_BURST = FIFO_SIZE / 2;

export class TransmitUnit implements TxSource {
  /** FIFO_SIZE, or 1 with the FIFOs off. */
  depth = 1;
  /** The FIFO wants data when it holds no more than this. */
  lowWater = 0;
  dmaEnabled = false;
  /** The interrupt's latch: set when the FIFO comes to want data, cleared by reading IIR. */
  request = false;
  /** Bytes that a reset of the FIFO threw away. */
  discarded = 0;
  readonly transmitter: Transmitter;
  readonly dma: DmaChannel;

  readonly #fifo = new ByteRing(FIFO_SIZE);
  readonly #changed: () => void;
  readonly #eager: boolean;
  #held = false;
  #fromFifo = false;

  constructor(clock: Clock, maxRunNs: number, eager: boolean, changed: () => void) {
    this.#eager = eager;
    this.#changed = changed;
    this.transmitter = new Transmitter(clock, this, maxRunNs);
    this.dma = new DmaChannel(
      () => {
        this.transmitter.cut();
        this.#makeBursts();
      },
      () => {
        this.transmitter.kick();
        changed();
      },
    );
  }

  get wantsData(): boolean {
    return this.#fifo.length <= this.lowWater;
  }

  /** The bytes in the FIFO and the shift register. */
  get level(): number {
    return this.#fifo.length + (this.transmitter.busy ? 1 : 0);
  }

  /** The transmit half of LSR. */
  get status(): number {
    const empty = this.#fifo.length === 0 && !this.transmitter.busy;
    return (this.wantsData ? LSR.TDRQ : 0) | (empty ? LSR.TEMT : 0);
  }

  /** Automatic flow control: no new frame starts while CTS is down. */
  hold(held: boolean): void {
    if (held === this.#held) return;
    this.#held = held;
    this.transmitter.cut();
    this.transmitter.kick();
  }

  /** Bytes that find the FIFO full are lost. */
  writeData(bytes: Uint8Array, start: number, count: number): void {
    this.transmitter.cut();
    // The first may go straight on into the shift register, which makes room for one more.
    if (count > 1 && count > this.depth - this.#fifo.length) {
      for (let i = 0; i < count; i++) this.writeData(bytes, start + i, 1);
      return;
    }
    if (this.#fifo.length < this.depth) this.#fifo.write(bytes, start, count);
    this.request = this.wantsData;
    this.transmitter.kick();
  }

  /** Empties the FIFO, but not the shift register. */
  reset(): void {
    this.transmitter.cut();
    this.discarded += this.#fifo.length;
    this.#fifo.clear();
    this.request = true;
  }

  peek(next: ByteRun, farEndReady: boolean): boolean {
    if (this.#held) return false;
    this.#fromFifo = this.#fifo.length > 0;
    if (this.#fromFifo) {
      next.bytes = this.#fifo.bytes;
      next.start = this.#fifo.tail;
      // The frame whose start raises the request goes alone, so that the interrupt is on time.
      const beforeRequest = this.wantsData ? Infinity : this.#fifo.length - this.lowWater - 1;
      next.count = Math.min(this.#fifo.contiguous, beforeRequest) || 1;
      // Beside eager DMA the FIFO only ever carries XON and XOFF, which a full receiver still heeds.
      return farEndReady || this.#eager;
    }
    const { bytes, start, count } = this.dma.rest;
    next.bytes = bytes;
    next.start = start;
    // The transfer ends as its last burst fills the FIFO.
    next.count = this.#eager ? count : count - FIFO_SIZE;
    return farEndReady && this.dmaEnabled && count > 0;
  }

  take(count: number): void {
    if (this.#fromFifo) {
      const wanted = this.wantsData;
      this.#fifo.skip(count);
      if (wanted || !this.wantsData) return;
      this.request = true;
    } else {
      this.dma.advance(count);
      if (this.dma.rest.count <= FIFO_SIZE) this.#makeBursts();
    }
    this.#changed();
  }

  backlog(): number {
    return this.#fifo.length + this.dma.rest.count;
  }

  emptied(): void {
    // TEMT raises no interrupt: the driver has to look for it.
  }

  /**
   * DMA answers each request of the FIFO with a burst, just as the interrupt handler would. Until
   * somebody looks, the transmitter reads those bytes in place. This puts them where they belong.
   */
  #makeBursts(): void {
    const { rest } = this.dma;
    while (!this.#eager && rest.count > 0 && this.wantsData) {
      const count = rest.count % DMA_BURST || DMA_BURST;
      this.#fifo.write(rest.bytes, rest.start, count);
      this.dma.advance(count);
    }
  }
}
