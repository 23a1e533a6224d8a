/** The one host timer of a running board. */
import { performance } from 'node:perf_hooks';
import { NS_PER_MS } from '../base/clock.js';
import { type PreciseTimer, tryLoadAddon } from '../native/addon.js';

/** The longest delay that `setTimeout` takes. It warns of a longer one, and of a negative one. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Without the addon, wake-ups are rounded to milliseconds. The line's own times stay exact. */
function coarseTimer(onDue: () => void): PreciseTimer {
  let handle: NodeJS.Timeout | undefined;
  const disarm = (): void => clearTimeout(handle);
  return {
    arm(afterNs) {
      disarm();
      const afterMs = Math.ceil(afterNs / NS_PER_MS);
      handle = setTimeout(onDue, Math.min(Math.max(afterMs, 0), MAX_TIMEOUT_MS));
    },
    disarm,
    close: disarm,
  };
}

export class Alarm {
  readonly #timer: PreciseTimer;
  #dueMs = Infinity;

  constructor(onDue: () => void) {
    const ring = (): void => {
      this.#dueMs = Infinity;
      onDue();
    };
    this.#timer = tryLoadAddon()?.createTimer(ring) ?? coarseTimer(ring);
  }

  /**
   * Rings no later than `dueMs` of `performance.now()`; Infinity switches it off. An earlier
   * setting is left as it is, because a needless ring is cheaper than a system call each time.
   */
  ringBy(dueMs: number): void {
    if (dueMs === Infinity && this.#dueMs < Infinity) this.#timer.disarm();
    else if (dueMs < this.#dueMs) this.#timer.arm((dueMs - performance.now()) * NS_PER_MS);
    else return;
    this.#dueMs = dueMs;
  }

  /** For a wait that is too short to sleep in. */
  spinUntil(dueMs: number): void {
    while (performance.now() < dueMs);
  }

  close(): void {
    this.#timer.close();
  }
}
