/** Time, as every layer sees it. Nothing below the host adapter reads a real clock. */

export const NS_PER_US = 1e3;
export const NS_PER_MS = 1e6;
export const NS_PER_SECOND = 1e9;

/** A reusable alarm. Timers with equal deadlines fire in the order in which they were armed. */
export interface Timer {
  /**
   * Sets or moves the deadline. The timer always fires at exactly `dueNs` on its clock; `slackNs`
   * says how much later the host may wake up for it without anybody outside noticing.
   */
  armAt(dueNs: number, slackNs?: number): void;
  disarm(): void;
  readonly armed: boolean;
}

export interface Clock {
  /**
   * Nanoseconds since the clock's origin. A number holds whole nanoseconds for only 104 days, so
   * the origin moves up now and then: whoever keeps a time outside a timer needs `onRebase`.
   */
  nowNs(): number;
  /** How far the origin has moved. `originNs + nowNs()` is the time since the start. */
  readonly originNs: number;
  timer(onDue: () => void): Timer;
  /** `listener` must subtract `shiftNs` from the times that it keeps. Returns its cancellation. */
  onRebase(listener: (shiftNs: number) => void): () => void;
}

/** A time that a rebase does not disturb. After months it is coarser than a nanosecond. */
export function sinceStartNs(clock: Clock): number {
  return clock.originNs + clock.nowNs();
}
