/** Stopping, throttling and draining. Linux: drivers/tty/tty_io.c and tty_ioctl.c. */
import { withoutRestart } from '../../abi/errno.js';
import { sinceStartNs } from '../../base/clock.js';
import { type Blocking, wait_event_interruptible } from '../kernel/sched.js';
import type { TtyStruct } from './tty_struct.js';

/** Holds our own output, as an XOFF from the far end asks. */
export function stop_tty(tty: TtyStruct): void {
  if (tty.stopped) return;
  tty.stopped = true;
  tty.ops.stop(tty);
}

export function start_tty(tty: TtyStruct): void {
  if (!tty.stopped || tty.tco_stopped) return;
  tty.stopped = false;
  tty.ops.start(tty);
  tty_wakeup(tty);
}

/** Asks the far end to hold its output, because the discipline is nearly full. */
export function tty_throttle(tty: TtyStruct): void {
  if (tty.throttled) return;
  tty.throttled = true;
  tty.ops.throttle(tty);
}

export function tty_unthrottle(tty: TtyStruct): void {
  if (!tty.throttled) return;
  tty.throttled = false;
  tty.ops.unthrottle(tty);
}

/** The driver can take more output. */
export function tty_wakeup(tty: TtyStruct): void {
  if (tty.do_write_wakeup) tty.ldisc.write_wakeup?.(tty);
  tty.write_wait.wake_up();
}

/**
 * Waits until the driver's queue and then its hardware are empty, or `timeoutNs` of wall time have
 * passed. Throws EINTR, for Linux restarts none of the calls that wait here.
 */
export function* tty_wait_until_sent(tty: TtyStruct, timeoutNs = Infinity): Blocking<void> {
  const clock = tty.kernel.wallClock;
  const timeout = timeoutNs < Infinity ? { clock, afterNs: timeoutNs } : undefined;
  const queueIsEmpty = (): boolean => tty.ops.chars_in_buffer(tty) === 0;
  const endNs = sinceStartNs(clock) + timeoutNs;
  try {
    if (!(yield* wait_event_interruptible(tty.write_wait, queueIsEmpty, timeout))) return;
    yield* tty.ops.wait_until_sent(tty, endNs - sinceStartNs(clock));
  } catch (error) {
    throw withoutRestart(error);
  } finally {
    tty.ops.sync?.(tty); // The caller may go on to change the settings.
  }
}
