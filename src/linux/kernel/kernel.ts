/** What Linux keeps in global variables, gathered so that one process can hold several boards. */
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { ProcessTable } from './caller.js';
import { CharDevices } from './char_dev.js';
import { Scheduler } from './sched.js';

export interface KernelHost {
  readonly log: Log;
  /** The line's time, which `--speed` scales: frames, breaks and FIFO time-outs. */
  readonly lineClock: Clock;
  /** The time that programs rely on at any speed: VTIME, closing_wait and close_delay. */
  readonly wallClock: Clock;
  readonly processes: ProcessTable;
  /**
   * Waking a reader costs a host far more than a byte does. So on a crowded board, a stream's bytes
   * may wait for up to this much of the line's time. 0 where nobody has to be woken.
   */
  readonly streamDelayNs: number;
}

export interface Kernel extends KernelHost {
  readonly sched: Scheduler;
  readonly chrdevs: CharDevices;
}

export function createKernel(host: KernelHost): Kernel {
  return { ...host, sched: new Scheduler(host.log), chrdevs: new CharDevices() };
}

/**
 * The door into the kernel. Everything that comes from outside (a FUSE request, a command, bytes
 * from a socket) goes through it, so that it happens at the right virtual time, and so that the
 * tasks that it wakes and the timers that it arms are seen to afterwards. Calls may nest.
 */
export interface Gate {
  enter<T>(action: () => T): T;
  /**
   * The same for `read` and `poll`, which only look at the line. If it has been moved a moment ago
   * they see it as it was then, so that a crowd of readers is back before their next bytes are.
   */
  observe<T>(action: () => T): T;
  /** Set by a transport: serves one call if that comes within `waitNs`, without going to sleep. */
  lookForCall?: ((waitNs: number) => void) | undefined;
}
