/** The clock that orders all events: a heap of timers, and a present that steps to each in turn. */
import type { Clock, Timer } from './clock.js';

/** About 73 minutes. Below it a time keeps three decimals of a nanosecond. */
const REBASE_AFTER_NS = 2 ** 42;

class HeapTimer implements Timer {
  dueNs = 0.5; // Not a whole number, so that V8 stores a double from the start.
  slackNs = 0.5;
  order = 0.5;
  /** The place in the heap, or -1. */
  index = -1;
  readonly onDue: () => void;
  readonly #heap: TimerHeap;

  constructor(heap: TimerHeap, onDue: () => void) {
    this.#heap = heap;
    this.onDue = onDue;
  }

  get armed(): boolean {
    return this.index >= 0;
  }

  armAt(dueNs: number, slackNs = 0): void {
    this.dueNs = dueNs;
    this.slackNs = slackNs;
    this.#heap.put(this);
  }

  disarm(): void {
    if (this.index >= 0) this.#heap.remove(this);
  }
}

function firesBefore(a: HeapTimer, b: HeapTimer): boolean {
  return a.dueNs < b.dueNs || (a.dueNs === b.dueNs && a.order < b.order);
}

class TimerHeap {
  readonly timers: HeapTimer[] = [];
  onChange: (() => void) | undefined;
  #armings = 0;

  put(timer: HeapTimer): void {
    timer.order = this.#armings++;
    this.#settle(timer, timer.index >= 0 ? timer.index : this.timers.push(timer) - 1);
    this.onChange?.();
  }

  remove(timer: HeapTimer): void {
    const last = this.timers.pop() as HeapTimer;
    if (last !== timer) this.#settle(last, timer.index);
    timer.index = -1;
    this.onChange?.();
  }

  /** Moves `timer` up or down from the hole at `index` to where it belongs. */
  #settle(timer: HeapTimer, index: number): void {
    const { timers } = this;
    for (;;) {
      let next = (index - 1) >> 1;
      if (index === 0 || !firesBefore(timer, timers[next])) {
        next = 2 * index + 1;
        if (next + 1 < timers.length && firesBefore(timers[next + 1], timers[next])) next++;
        if (next >= timers.length || !firesBefore(timers[next], timer)) break;
      }
      timers[index] = timers[next];
      timers[index].index = index;
      index = next;
    }
    timers[index] = timer;
    timer.index = index;
  }
}

export class VirtualClock implements Clock {
  /** Runs after each timer: the kernel's chance to schedule the tasks that it woke. */
  afterTimer: (() => void) | undefined;
  readonly #heap = new TimerHeap();
  readonly #rebaseListeners = new Set<(shiftNs: number) => void>();
  #nowNs = 0;
  #originNs = 0;

  nowNs(): number {
    return this.#nowNs;
  }

  get originNs(): number {
    return this.#originNs;
  }

  timer(onDue: () => void): Timer {
    return new HeapTimer(this.#heap, onDue);
  }

  onRebase(listener: (shiftNs: number) => void): () => void {
    this.#rebaseListeners.add(listener);
    return () => this.#rebaseListeners.delete(listener);
  }

  /** `listener` hears of every timer that is armed or disarmed. */
  onTimersChanged(listener: () => void): void {
    this.#heap.onChange = listener;
  }

  /** The time until the next deadline; Infinity if no timer is armed. */
  get untilDueNs(): number {
    const { timers } = this.#heap;
    return timers.length > 0 ? Math.max(0, timers[0].dueNs - this.#nowNs) : Infinity;
  }

  /** The time until the first timer runs out of slack; Infinity if no timer is armed. */
  get untilUrgentNs(): number {
    return Math.max(0, this.#earliestUrgentNs(0, Infinity) - this.#nowNs);
  }

  /**
   * Lets `durationNs` pass, firing each timer at its own deadline. Stops early after `maxTimers`,
   * and returns the part of the duration that is then left.
   */
  advance(durationNs: number, maxTimers = Infinity): number {
    let endNs = this.#nowNs + durationNs;
    const { timers } = this.#heap;
    for (let fired = 0; timers.length > 0 && timers[0].dueNs <= endNs; fired++) {
      if (fired >= maxTimers) return Math.max(endNs - this.#nowNs, Number.MIN_VALUE);
      endNs -= this.#fireFirst();
    }
    this.#moveTo(endNs);
    return 0;
  }

  /** Jumps to the next deadline and fires that one timer. False if none is armed. */
  step(): boolean {
    if (this.#heap.timers.length === 0) return false;
    this.#fireFirst();
    return true;
  }

  /** Returns how far the origin moved. */
  #fireFirst(): number {
    const timer = this.#heap.timers[0];
    this.#heap.remove(timer);
    const shiftNs = this.#moveTo(timer.dueNs);
    timer.onDue();
    this.afterTimer?.();
    return shiftNs;
  }

  /** Returns how far the origin moved. */
  #moveTo(timeNs: number): number {
    if (timeNs > this.#nowNs) this.#nowNs = timeNs;
    if (this.#nowNs < REBASE_AFTER_NS) return 0;
    const shiftNs = Math.floor(this.#nowNs);
    this.#originNs += shiftNs;
    this.#nowNs -= shiftNs;
    for (const timer of this.#heap.timers) timer.dueNs -= shiftNs;
    for (const listener of this.#rebaseListeners) listener(shiftNs);
    return shiftNs;
  }

  #earliestUrgentNs(index: number, bestNs: number): number {
    const { timers } = this.#heap;
    if (index >= timers.length || timers[index].dueNs >= bestNs) return bestNs;
    bestNs = Math.min(bestNs, timers[index].dueNs + timers[index].slackNs);
    return this.#earliestUrgentNs(2 * index + 2, this.#earliestUrgentNs(2 * index + 1, bestNs));
  }
}
