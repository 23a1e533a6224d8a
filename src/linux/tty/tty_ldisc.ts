/** The table of line disciplines, and changing a terminal's. Linux: drivers/tty/tty_ldisc.c. */
import { errno } from '../../abi/errno.js';
import { type Blocking, wait_event_interruptible } from '../kernel/sched.js';
import { n_null_ops } from './n_null.js';
import { n_tty_ops } from './n_tty/n_tty.js';
import { trace } from './trace.js';
import { tty_buffer_flush, tty_buffer_restart_work } from './tty_buffer.js';
import { tty_unthrottle } from './tty_flow.js';
import type { TtyLdiscOps } from './tty_ldisc_ops.js';
import type { TtyStruct } from './tty_struct.js';

export const tty_ldiscs: readonly TtyLdiscOps[] = [n_tty_ops, n_null_ops];

export function tty_ldisc_get(num: number): TtyLdiscOps {
  const ldisc = tty_ldiscs.find((candidate) => candidate.num === num);
  if (!ldisc) throw errno('EINVAL');
  return ldisc;
}

/** Keeps the discipline from being changed until `tty_ldisc_deref`. */
export function tty_ldisc_ref(tty: TtyStruct): TtyLdiscOps {
  tty.ldisc_users++;
  return tty.ldisc;
}

export function tty_ldisc_deref(tty: TtyStruct): void {
  if (--tty.ldisc_users === 0 && tty.ldisc_changing) tty.ldisc_idle.wake_up();
}

/** Discards all input that has not been read: the flip buffers and the discipline's own. */
export function tty_ldisc_flush(tty: TtyStruct): void {
  if (tty.port.itty === tty) tty_buffer_flush(tty.port);
  tty.ldisc.flush_buffer?.(tty);
  tty.port.input_changed.wake_up();
}

export function tty_ldisc_release(tty: TtyStruct): void {
  tty_ldisc_flush(tty);
  tty.ldisc.close(tty);
}

function tty_ldisc_replace(tty: TtyStruct, ldisc: TtyLdiscOps): void {
  tty.ldisc.flush_buffer?.(tty);
  tty.ldisc.close(tty);
  tty.ldisc = ldisc;
  tty.termios = { ...tty.termios, c_line: ldisc.num };
  ldisc.open(tty);
  tty.port.input_changed.wake_up();
}

/** TIOCSETD. Reads and writes that sleep in the old discipline leave it with EAGAIN. */
export function* tty_set_ldisc(tty: TtyStruct, num: number): Blocking<void> {
  const ldisc = tty_ldisc_get(num);
  trace?.('tty_set_ldisc %s %s', tty.name, ldisc.name);
  try {
    yield* wait_event_interruptible(tty.ldisc_idle, () => {
      tty.ldisc_changing = true;
      tty.read_wait.wake_up();
      tty.write_wait.wake_up();
      return tty.ldisc_users === 0;
    });
  } finally {
    tty.ldisc_changing = false;
  }
  if (tty.io_error) throw errno('EIO');
  if (ldisc === tty.ldisc) return;
  tty_ldisc_replace(tty, ldisc);
  tty_unthrottle(tty);
  tty.ops.set_ldisc(tty);
  tty_buffer_restart_work(tty.port);
}

/**
 * Drops the data of both directions, wakes every sleeper, and leaves a fresh discipline: the one
 * that the settings name.
 */
export function tty_ldisc_hangup(tty: TtyStruct): void {
  tty_ldisc_flush(tty);
  tty.ops.flush_buffer(tty);
  tty.read_wait.wake_up();
  tty.write_wait.wake_up();
  tty_ldisc_replace(tty, tty_ldiscs.find(({ num }) => num === tty.termios.c_line) ?? tty.ldisc);
}
