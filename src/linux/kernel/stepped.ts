/** A kernel whose time stands still until its owner moves it: for tests, and for use with no mount. */
import type { Log } from '../../base/log.js';
import { VirtualClock } from '../../base/virtual-clock.js';
import type { ProcessTable } from './caller.js';
import { createKernel, type Gate, type Kernel } from './kernel.js';

const NO_PROCESSES: ProcessTable = { identify: () => undefined };

export class SteppedRuntime implements Gate {
  /** Both the line's time and the wall's. */
  readonly clock = new VirtualClock();
  readonly kernel: Kernel;
  #inside = false;

  constructor(log: Log, processes = NO_PROCESSES) {
    const { clock } = this;
    this.kernel = createKernel({
      log,
      lineClock: clock,
      wallClock: clock,
      processes,
      streamDelayNs: 0,
    });
    clock.afterTimer = () => this.kernel.sched.runAll();
  }

  enter<T>(action: () => T): T {
    if (this.#inside) return action();
    this.#inside = true;
    try {
      return action();
    } finally {
      this.kernel.sched.runAll();
      this.#inside = false;
    }
  }

  observe<T>(action: () => T): T {
    return this.enter(action);
  }

  advance(durationNs: number): void {
    this.enter(() => this.clock.advance(durationNs));
  }

  /** Jumps to the next deadline and fires that one timer. False if none is armed. */
  step(): boolean {
    return this.enter(() => this.clock.step());
  }
}
