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
}

export interface Kernel extends KernelHost {
  readonly sched: Scheduler;
  readonly chrdevs: CharDevices;
}

export function createKernel({ log, lineClock, wallClock, processes }: KernelHost): Kernel {
  const sched = new Scheduler(log);
  return { log, lineClock, wallClock, processes, sched, chrdevs: new CharDevices() };
}

/**
 * The door into the kernel. Everything that comes from outside (a FUSE request, a command, bytes
 * from a socket) goes through it, so that it happens at the right virtual time, and so that the
 * tasks that it wakes and the timers that it arms are seen to afterwards. Calls may nest.
 */
export interface Gate {
  enter<T>(action: () => T): T;
  /**
   * The same for `read` and `poll`, which only look at the line. On a busy board they see it as of
   * the last tick, which keeps a crowd of readers from chasing every single byte.
   */
  observe<T>(action: () => T): T;
}
