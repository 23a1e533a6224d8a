/** A kernel that runs against the host's own time and processes. */
import { NS_PER_MS } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { VirtualClock } from '../base/virtual-clock.js';
import { createKernel, type Gate, type Kernel } from '../linux/kernel/kernel.js';
import { Pacer } from './pacer.js';
import { identify } from './processes.js';
import { defaultOwner, findOwner } from './sigio.js';

/** With a stream on every port, this keeps the readers to 8,000 wake-ups a second. */
const STREAM_DELAY_NS = 32 * NS_PER_MS;

export interface Runtime {
  readonly kernel: Kernel;
  readonly gate: Gate;
  /** Time stops. */
  close(): void;
}

export function createRuntime(speed: number | 'max', log: Log): Runtime {
  const line = new VirtualClock();
  const wall = speed === 1 ? line : new VirtualClock();
  const kernel = createKernel({
    log,
    lineClock: line,
    wallClock: wall,
    streamDelayNs: speed === 'max' ? 0 : STREAM_DELAY_NS * speed,
    processes: { identify, findOwner, defaultOwner },
  });
  const clocks = { line, wall, speed: speed === 'max' ? Infinity : speed };
  const gate = new Pacer(clocks, kernel.sched, log);
  return { kernel, gate, close: () => gate.close() };
}
