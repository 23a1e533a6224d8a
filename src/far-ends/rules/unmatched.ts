/** Counts the bytes that match no rule, and tells the log of them without flooding it. */
import type { Timer } from '../../base/clock.js';
import type { FarEndContext } from '../far-end.js';
import { showBytes, SHOWN_BYTES } from './bytes.js';

const MAX_REPORTS = 20;
/** Bytes that follow each other within so many frames go into one report. */
const QUIET_FRAMES = 64;

export class Unmatched {
  count = 0;
  /** The first of them. */
  readonly first: number[] = [];

  readonly #context: FarEndContext;
  readonly #quiet: Timer;
  #unreported: number[] = [];
  #reportedCount = 0;
  #reports = 0;

  constructor(context: FarEndContext) {
    this.#context = context;
    this.#quiet = context.clock.timer(() => this.report());
  }

  add(byte: number): void {
    const { clock, uart } = this.#context;
    this.count++;
    if (this.first.length < SHOWN_BYTES) this.first.push(byte);
    if (this.#reports === MAX_REPORTS || this.#unreported.length === SHOWN_BYTES) return;
    this.#unreported.push(byte);
    this.#quiet.armAt(clock.nowNs() + QUIET_FRAMES * uart.format.frameNs);
  }

  /** Logs at once what has not been logged. */
  report(): void {
    const { log, port } = this.#context;
    this.#quiet.disarm();
    if (this.#unreported.length === 0) return;
    const shown = showBytes(this.#unreported, this.count - this.#reportedCount);
    const last =
      ++this.#reports === MAX_REPORTS ? '; from now on, see the count in the status' : '';
    log.warn(`${port}: no rule matches ${shown}${last}`);
    this.#unreported = [];
    this.#reportedCount = this.count;
  }
}
