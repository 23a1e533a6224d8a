/**
 * Ties the virtual clocks to wall time. Nothing else in the stack knows what time it really is.
 *
 * Virtual time moves only in here: before each outside event it is caught up with the wall, timer
 * by timer, and afterwards one alarm is set for the next thing that anybody could notice.
 */
import { performance } from 'node:perf_hooks';
import { NS_PER_MS } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { VirtualClock } from '../base/virtual-clock.js';
import type { Gate } from '../linux/kernel/kernel.js';
import type { Scheduler } from '../linux/kernel/sched.js';
import { Alarm } from './alarm.js';

/** Catching up stops after this long, so that a line that never rests cannot starve requests. */
const SLICE_MS = 2;
const TIMERS_BETWEEN_CHECKS = 512;
/** For this long after readers were woken, their next calls do not move the line. */
const FRESH_MS = 1;

/**
 * Waking from idle takes the host longer than all the layers do. So it stays awake from a while
 * before the end of a message until a while after it, when the answer is likely to come. The line
 * runs its last `ahead` early, and its readers are then woken on time.
 */
const AWAKE_MS = { before: 0.12, ahead: 0.02, after: 0.1 };
/** The share of the time that may go to that, and how much of it can be saved up. */
const AWAKE_BUDGET = { share: 0.3, maxMs: 5 };

/** More than a time loses on its way from nanoseconds to milliseconds and back. */
const ROUNDING_MS = 1e-5;

export interface PacedClocks {
  readonly line: VirtualClock;
  /** At speed 1 it is the line's clock, which keeps time-outs and frames in their true order. */
  readonly wall: VirtualClock;
  /** Infinity for `--speed max`. */
  readonly speed: number;
}

export class Pacer implements Gate {
  lookForCall: Gate['lookForCall'];
  readonly #line: VirtualClock;
  readonly #wall: VirtualClock;
  readonly #speed: number;
  readonly #sched: Scheduler;
  readonly #log: Log;
  readonly #alarm = new Alarm(() => this.#tick());
  /** When the clocks were last caught up, and how much line time was then still owed. */
  #syncedMs = performance.now();
  #behindNs = 0;
  #freshUntilMs = 0;
  /** When a message will end, if the host is to be awake for that. */
  #messageEndMs = Infinity;
  /** How long the host may yet stay awake. */
  #budgetMs = 0;
  #inside = false;
  #closed = false;

  constructor({ line, wall, speed }: PacedClocks, sched: Scheduler, log: Log) {
    this.#line = line;
    this.#wall = wall;
    this.#speed = speed;
    this.#sched = sched;
    this.#log = log;
    line.afterTimer = wall.afterTimer = () => sched.runPrompt();
  }

  enter<T>(action: () => T): T {
    if (this.#inside) return action();
    this.#inside = true;
    try {
      this.#catchUp();
      return action();
    } finally {
      this.#leave();
    }
  }

  observe<T>(action: () => T): T {
    const nowMs = performance.now();
    if (this.#inside || nowMs > this.#freshUntilMs) return this.enter(action);
    this.#inside = true;
    this.#sched.lagNs = (nowMs - this.#syncedMs) * NS_PER_MS;
    try {
      return action();
    } finally {
      this.#sched.lagNs = 0;
      this.#leave();
    }
  }

  close(): void {
    this.#closed = true;
    this.#alarm.close();
  }

  #tick(): void {
    const startMs = performance.now();
    const punctual = this.#messageEndMs <= startMs + 2 * AWAKE_MS.before;
    if (punctual) this.#stayAwake(2 * AWAKE_MS.before);
    const nowMs = performance.now();
    const near = this.#messageEndMs <= nowMs + AWAKE_MS.ahead;
    const toMs = near ? Math.max(nowMs, this.#messageEndMs + ROUNDING_MS) : nowMs;

    this.#inside = true;
    this.#catchUp(toMs);
    this.#alarm.spinUntil(toMs);
    const woken = this.#sched.runAll() > 0;
    if (woken && this.#speed < Infinity) this.#freshUntilMs = performance.now() + FRESH_MS;
    this.#leave();

    if (!punctual) return;
    if (woken) this.#stayAwake(AWAKE_MS.after);
    this.#budgetMs -= performance.now() - startMs;
  }

  /** Serves calls without going to sleep. It ends early if a message is about to end. */
  #stayAwake(durationMs: number): void {
    const endMs = performance.now() + durationMs;
    for (;;) {
      const untilMs = Math.min(endMs, this.#messageEndMs - AWAKE_MS.ahead);
      const leftMs = untilMs - performance.now();
      if (leftMs <= 0 || this.#closed) return;
      if (this.lookForCall) this.lookForCall(leftMs * NS_PER_MS);
      else this.#alarm.spinUntil(untilMs);
    }
  }

  #catchUp(nowMs = performance.now()): void {
    const elapsedMs = nowMs - this.#syncedMs;
    const elapsedNs = elapsedMs * NS_PER_MS;
    this.#syncedMs = nowMs;
    this.#budgetMs = Math.min(this.#budgetMs + elapsedMs * AWAKE_BUDGET.share, AWAKE_BUDGET.maxMs);
    if (this.#wall !== this.#line) this.#advance(this.#wall, elapsedNs);
    if (this.#speed < Infinity) {
      this.#behindNs = this.#advance(this.#line, this.#behindNs + elapsedNs * this.#speed);
    } else if (this.#line.untilDueNs === Infinity) {
      this.#line.advance(elapsedNs); // Pauses keep their length, for the sniffer's time stamps.
    }
  }

  /** Returns what is left of `durationNs` when the slice is over. */
  #advance(clock: VirtualClock, durationNs: number): number {
    try {
      do durationNs = clock.advance(durationNs, TIMERS_BETWEEN_CHECKS);
      while (durationNs > 0 && performance.now() < this.#syncedMs + SLICE_MS);
    } catch (error) {
      this.#log.bug('a timer', error);
    }
    return durationNs;
  }

  /** `--speed max`: jumps from deadline to deadline, until the line rests or the slice is over. */
  #runLineOut(): void {
    const line = this.#line;
    try {
      for (let fired = 1; ; fired++) {
        // Readers run last, and what they make room for may set the line going again.
        if (!line.step() && (this.#sched.runAll() === 0 || !line.step())) return;
        if (fired % 64 === 0 && performance.now() > this.#syncedMs + SLICE_MS) return;
      }
    } catch (error) {
      this.#log.bug('a timer', error);
    }
  }

  #leave(): void {
    this.#sched.runPrompt();
    if (this.#speed === Infinity) this.#runLineOut();
    this.#sched.runAll();
    this.#inside = false;
    if (!this.#closed) this.#setAlarm();
  }

  #setAlarm(): void {
    const lineNs = this.#behindNs > 0 ? 0 : this.#line.untilUrgentNs;
    let dueMs = lineNs < Infinity ? this.#syncedMs + lineNs / this.#speed / NS_PER_MS : Infinity;
    // Only the end of a message leaves the host no slack.
    const punctual =
      this.#budgetMs > 0 &&
      this.#speed < Infinity &&
      lineNs > 0 &&
      lineNs === this.#line.untilDueNs;
    this.#messageEndMs = punctual ? dueMs : Infinity;
    if (punctual) dueMs -= AWAKE_MS.before;
    if (this.#wall !== this.#line)
      dueMs = Math.min(dueMs, this.#syncedMs + this.#wall.untilUrgentNs / NS_PER_MS);
    this.#alarm.ringBy(dueMs);
  }
}
