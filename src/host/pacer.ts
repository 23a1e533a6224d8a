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

/**
 * A wake-up costs the host far more than a byte does. So when many readers are woken at once, the
 * board moves in ticks, longer the more they are, and each reader gets more bytes at a time.
 */
const TICK = { fromWakeUps: 16, msPerWakeUp: 0.125, maxMs: 16 };

export interface PacedClocks {
  readonly line: VirtualClock;
  /** At speed 1 it is the line's clock, which keeps time-outs and frames in their true order. */
  readonly wall: VirtualClock;
  /** Infinity for `--speed max`. */
  readonly speed: number;
}

export class Pacer implements Gate {
  readonly #line: VirtualClock;
  readonly #wall: VirtualClock;
  readonly #speed: number;
  readonly #sched: Scheduler;
  readonly #log: Log;
  readonly #alarm = new Alarm(() => this.#tick());
  /** When the clocks were last caught up, and how much line time was then still owed. */
  #syncedMs = performance.now();
  #behindNs = 0;
  /** The end of the present tick; 0 while the board is quiet enough to need none. */
  #tickEndMs = 0;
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
    if (this.#inside || this.#tickEndMs === 0) return this.enter(action);
    this.#inside = true;
    this.#sched.lagNs = (performance.now() - this.#syncedMs) * NS_PER_MS;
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
    this.#inside = true;
    this.#catchUp();
    // Catching up on a tick may take several slices. Readers wait for the last, or a tick more.
    const unfinished =
      this.#behindNs > 0 && this.#tickEndMs > 0 && this.#syncedMs < this.#tickEndMs + TICK.maxMs;
    if (!unfinished) this.#endTick();
    this.#leave();
  }

  #endTick(): void {
    const wakeUps = this.#sched.runAll();
    const crowded = wakeUps >= TICK.fromWakeUps && this.#speed < Infinity;
    const tickMs = Math.min(wakeUps * TICK.msPerWakeUp, TICK.maxMs);
    this.#tickEndMs = crowded ? this.#syncedMs + tickMs : 0;
    this.#sched.tickNs = crowded ? tickMs * NS_PER_MS * this.#speed : 0;
  }

  #catchUp(): void {
    const nowMs = performance.now();
    const elapsedNs = (nowMs - this.#syncedMs) * NS_PER_MS;
    this.#syncedMs = nowMs;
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
    if (this.#tickEndMs === 0) this.#sched.runAll();
    this.#inside = false;
    if (!this.#closed) this.#alarm.ringBy(this.#nextWakeMs());
  }

  #nextWakeMs(): number {
    if (this.#behindNs > 0) return this.#syncedMs;
    if (this.#tickEndMs > 0) return this.#tickEndMs;
    const lineNs = this.#line.untilUrgentNs;
    let waitNs = lineNs < Infinity ? lineNs / this.#speed : Infinity;
    if (this.#wall !== this.#line) waitNs = Math.min(waitNs, this.#wall.untilUrgentNs);
    return this.#syncedMs + waitNs / NS_PER_MS;
  }
}
