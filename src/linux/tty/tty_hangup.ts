/**
 * Hangup: the carrier was lost, the device was removed, or somebody asked with TIOCVHANGUP.
 * Every open file is dead from then on, while a new open works. Linux: drivers/tty/tty_io.c.
 */
import { errno } from '../../abi/errno.js';
import { POLLERR, POLLHUP, POLLIN, POLLOUT, POLLRDNORM, POLLWRNORM } from '../../abi/fcntl.js';
import { TIOCSPGRP } from '../../abi/ioctls.js';
import { kill_fasync } from '../kernel/fcntl.js';
import type { File, FileOperations } from '../kernel/file.js';
import { type Blocking, Work } from '../kernel/sched.js';
import { trace } from './trace.js';
import { tty_signal_hangup } from './tty_jobctrl.js';
import { tty_ldisc_hangup } from './tty_ldisc.js';
import type { TtyFilePrivate, TtyStruct } from './tty_struct.js';

export function no_llseek(): never {
  throw errno('ESPIPE');
}

function* hung_up_tty_ioctl(_file: File, cmd: number): Blocking<void> {
  throw errno(cmd === TIOCSPGRP ? 'ENOTTY' : 'EIO');
}

/** What a hangup puts in place of those members of `tty_fops`. */
const hung_up_tty_fops: Omit<FileOperations, 'open' | 'release'> = {
  llseek: no_llseek,
  *read() {
    return 0;
  },
  *write() {
    throw errno('EIO');
  },
  poll: () => POLLIN | POLLOUT | POLLERR | POLLHUP | POLLRDNORM | POLLWRNORM,
  unlocked_ioctl: hung_up_tty_ioctl,
  compat_ioctl: hung_up_tty_ioctl,
  fasync() {
    throw errno('ENOTTY');
  },
};

/** Hangs up soon. This is for the interrupt handler, whose port must not shut down under it. */
export function tty_hangup(tty: TtyStruct): void {
  new Work(tty.kernel.sched, () => {
    if (tty.port.tty === tty) tty_vhangup(tty);
  }).queue();
}

/** Hangs up now. Nothing is drained. */
export function tty_vhangup(tty: TtyStruct): void {
  trace?.('tty_vhangup %s', tty.name);
  // Linux sends no SIGIO here, and leaves a program that waits for nothing else to wait for ever.
  kill_fasync(tty.fasync);
  tty.fasync.clear();
  for (const file of tty.files) {
    file.fasync = false;
    (file.private_data as TtyFilePrivate).hung_up = true;
    file.f_op = { ...file.f_op, ...hung_up_tty_fops };
  }
  tty_signal_hangup(tty);
  tty_ldisc_hangup(tty);
  tty.throttled = false;
  tty.ops.hangup(tty);
}
