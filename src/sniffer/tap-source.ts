/** A sniffer's source on a virtual board: a tap that is emptied by the board's own clock. */
import { Readable } from 'node:stream';
import { NS_PER_MS, sinceStartNs, type Timer } from '../base/clock.js';
import type { Slot } from '../board/slot.js';
import type { SteppedRuntime } from '../linux/kernel/stepped.js';
import type { RecordedEvent, RecordingHeader } from '../recording/events.js';
import type { SniffBatch, SniffSource } from './source.js';
import { sniffStart, Tap } from './tap.js';

const TICK_NS = 20 * NS_PER_MS;

interface Stepper extends SteppedRuntime {
  /** Lets whoever waits for events take them before time moves on. */
  giveTurn(): void;
}

export class TapSource implements SniffSource {
  readonly header: RecordingHeader;
  readonly maxBaud: number;
  readonly #stepper: Stepper;
  readonly #tap: Tap;
  readonly #tick: Timer;
  readonly #batches = new Readable({ objectMode: true, read() {} });
  #settledNs = 0;
  #stopped = false;

  constructor(slot: Slot, stepper: Stepper) {
    const { clock } = stepper;
    // The board's time starts in 1970, so that a recording too is the same on every run.
    const start = sniffStart(slot, new Date(sinceStartNs(clock) / NS_PER_MS));
    this.header = start.header;
    this.maxBaud = start.maxBaud;
    this.#stepper = stepper;
    this.#tick = clock.timer(() => {
      this.#tap.tick();
      this.#pass();
    });
    const wantTick = (): void => {
      if (!this.#tick.armed) this.#tick.armAt(clock.nowNs() + TICK_NS);
    };
    this.#tap = stepper.enter(() => new Tap(slot, clock, wantTick));
    this.#pass();
  }

  batches(): AsyncIterable<SniffBatch> {
    return this.#batches;
  }

  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    this.#stepper.enter(() => this.#tap.close());
    this.#pass();
    this.#tick.disarm();
    this.#batches.push(null);
  }

  abandon(): void {
    this.stop();
  }

  #pass(): void {
    const events: RecordedEvent[] = [];
    for (let item; (item = this.#tap.take());) {
      if ('settledNs' in item) this.#settledNs = item.settledNs;
      else events.push(item);
    }
    this.#batches.push({ events, settledNs: this.#settledNs } satisfies SniffBatch);
    this.#stepper.giveTurn();
  }
}
