/**
 * `tty_fops`: where every system call on a terminal's node arrives. Linux: drivers/tty/tty_io.c.
 *
 * The core itself moves no data. It finds the terminal, keeps writes whole, and passes open and
 * close to the driver, and read, write and poll to the line discipline.
 */
import { Errno, errno } from '../../abi/errno.js';
import { N_TTY } from '../../abi/ioctls.js';
import { cloneTermios } from '../../abi/termios.js';
import type { Caller } from '../kernel/caller.js';
import { fasync_helper } from '../kernel/fcntl.js';
import type { Cdev, File, FileOperations, PollTable } from '../kernel/file.js';
import type { Blocking } from '../kernel/sched.js';
import { trace } from './trace.js';
import { tty_termios_decode_baud_rate } from './tty_baudrate.js';
import { tty_buffer_flush_work } from './tty_buffer.js';
import { cdev_device, type TtyDevice, tty_line_termios } from './tty_driver.js';
import { no_llseek } from './tty_hangup.js';
import { tty_compat_ioctl, tty_ioctl } from './tty_ioctl.js';
import { tty_get_pgrp } from './tty_jobctrl.js';
import { tty_ldisc_deref, tty_ldisc_get, tty_ldisc_ref, tty_ldisc_release } from './tty_ldisc.js';
import { OPEN_AGAIN } from './tty_port.js';
import { file_tty, type TtyFilePrivate, tty_io_nonblock, TtyStruct } from './tty_struct.js';

/** A write reaches the discipline in pieces of this size, as under Linux's TTY_NO_WRITE_SPLIT. */
const WRITE_CHUNK = 65536;

export const tty_fops: FileOperations = {
  llseek: no_llseek,
  read: tty_read,
  write: tty_write,
  poll: tty_poll,
  unlocked_ioctl: tty_ioctl,
  compat_ioctl: tty_compat_ioctl,
  open: tty_open,
  release: tty_release,
  fasync: tty_fasync,
};

function* tty_open(cdev: Cdev, file: File, caller: Caller): Blocking<void> {
  trace?.('tty_open %s', cdev.name);
  const device = cdev_device(cdev);
  for (;;) {
    if (!device.cdev) throw errno('ENXIO');
    const tty = device.driver.ttys[device.index] ?? tty_init_dev(device);
    if (tty.exclusive && !caller.admin) throw errno('EBUSY');

    file.f_op = tty_fops;
    file.private_data = { tty, opener: caller, hung_up: false } satisfies TtyFilePrivate;
    tty.files.add(file);
    try {
      return yield* tty.ops.open(tty, file);
    } catch (error) {
      // An administrator gets a descriptor even for a port that won't start, to set it right.
      const failedToStart = tty.io_error && tty.port.tty === tty;
      if (failedToStart && caller.admin && error instanceof Errno) return;
      yield* tty_release(file);
      if (error !== OPEN_AGAIN) throw error;
    }
  }
}

/** Makes the terminal for a first open, with the settings that the last close left. */
function tty_init_dev({ driver, index }: TtyDevice): TtyStruct {
  const termios = { ...cloneTermios(tty_line_termios(driver, index)), c_line: N_TTY };
  tty_termios_decode_baud_rate(termios);
  const tty = new TtyStruct(driver, index, driver.ports[index], termios, tty_ldisc_get(N_TTY));
  driver.ttys[index] = tty.port.itty = tty;
  tty.ldisc.open(tty);
  return tty;
}

function* tty_release(file: File): Blocking<void> {
  const tty = file_tty(file);
  trace?.('tty_release %s', tty.name);
  fasync_helper(file, false, tty.fasync);
  try {
    yield* tty.ops.close(tty, file);
  } finally {
    tty.files.delete(file);
    if (tty.files.size === 0) release_tty(tty);
  }
}

function release_tty(tty: TtyStruct): void {
  const { driver, index, port } = tty;
  tty_ldisc_release(tty);
  if (port.itty === tty) port.itty = undefined;
  if (driver.ttys[index] !== tty) return; // Its device is gone, and another has the line.
  driver.ttys[index] = undefined;
  driver.termios[index] = tty.termios;
}

function* tty_read(file: File, buf: Uint8Array): Blocking<number> {
  const tty = file_tty(file);
  trace?.('tty_read %s %d', tty.name, buf.length);
  if (tty.io_error) throw errno('EIO');
  if (buf.length === 0) return 0;
  want_input(tty);
  const ldisc = tty_ldisc_ref(tty);
  try {
    return yield* ldisc.read(tty, file, buf);
  } finally {
    tty_ldisc_deref(tty);
    // Refilling the discipline now, not an instant later, spares FIONREAD a dip.
    tty_buffer_flush_work(tty.port);
    tty.port.input_changed.wake_up();
  }
}

function* tty_write(file: File, buf: Uint8Array): Blocking<number> {
  const tty = file_tty(file);
  trace?.('tty_write %s %d', tty.name, buf.length);
  if (tty.io_error) throw errno('EIO');
  if (!tty.atomic_write_lock.trylock()) {
    if (tty_io_nonblock(tty, file)) throw errno('EAGAIN');
    yield* tty.atomic_write_lock.lock_interruptible();
  }
  try {
    return yield* do_tty_write(tty, file, buf);
  } finally {
    tty.atomic_write_lock.unlock();
    tty.write_wait.wake_up();
  }
}

function* do_tty_write(tty: TtyStruct, file: File, buf: Uint8Array): Blocking<number> {
  trace?.('do_tty_write %s %d', tty.name, buf.length);
  const ldisc = tty_ldisc_ref(tty);
  let written = 0;
  try {
    while (written < buf.length) {
      const chunk = Math.min(WRITE_CHUNK, buf.length - written);
      const accepted = yield* ldisc.write(tty, file, buf, written, chunk);
      written += accepted;
      if (accepted < chunk) break;
    }
  } catch (error) {
    // Bytes that were accepted outrank the error that stopped the rest.
    if (written === 0 || !(error instanceof Errno)) throw error;
  } finally {
    tty_ldisc_deref(tty);
  }
  return written;
}

function want_input(tty: TtyStruct): void {
  if (tty.input_wanted) return;
  tty.input_wanted = true;
  tty.port.onInputWanted?.();
}

function tty_poll(file: File, wait?: PollTable): number {
  const tty = file_tty(file);
  trace?.('tty_poll %s', tty.name);
  want_input(tty);
  return tty.ldisc.poll?.(tty, file, wait) ?? 0;
}

/** A file with no owner gets one: the foreground group if there is a session, else the caller. */
function tty_fasync(file: File, on: boolean, caller: Caller): void {
  const tty = file_tty(file);
  trace?.('tty_fasync %s %s', tty.name, on);
  fasync_helper(file, on, tty.fasync);
  if (on) file.f_owner ??= tty.kernel.processes.defaultOwner?.(caller, tty_get_pgrp(tty));
}
