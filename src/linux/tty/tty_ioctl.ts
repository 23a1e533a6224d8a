/** The ioctls of the tty core, and the way on to the others. Linux: drivers/tty/tty_io.c. */
import { errno } from '../../abi/errno.js';
import {
  TIOCM_DTR,
  TIOCM_LOOP,
  TIOCM_OUT1,
  TIOCM_OUT2,
  TIOCM_RTS,
  WINSIZE_BYTES,
} from '../../abi/ioctls.js';
import { serial_icounter_struct } from '../../abi/serial.js';
import { NS_PER_MS } from '../../base/clock.js';
import { type Caller, get_user_int, type IoctlArg, put_user_int } from '../kernel/caller.js';
import type { File } from '../kernel/file.js';
import { type Blocking, sleep_on } from '../kernel/sched.js';
import { ioctlTable, type TtyIoctl } from './ioctl_table.js';
import { trace } from './trace.js';
import { tty_wait_until_sent } from './tty_flow.js';
import { tty_vhangup } from './tty_hangup.js';
import { jobctrl_ioctls, tty_signal_foreground } from './tty_jobctrl.js';
import { tty_set_ldisc } from './tty_ldisc.js';
import { file_tty, type TtyStruct } from './tty_struct.js';

const DEFAULT_BREAK_MS = 250;
const SETTABLE_LINES = TIOCM_DTR | TIOCM_RTS | TIOCM_OUT1 | TIOCM_OUT2 | TIOCM_LOOP;

export function tty_ioctl(file: File, cmd: number, arg: IoctlArg, caller: Caller): Blocking<void> {
  const tty = file_tty(file);
  trace?.('tty_ioctl %s 0x%s', tty.name, cmd.toString(16));
  return dispatch({ tty, cmd, arg, caller, compat: false });
}

export function tty_compat_ioctl(
  file: File,
  cmd: number,
  arg: IoctlArg,
  caller: Caller,
): Blocking<void> {
  const tty = file_tty(file);
  trace?.('tty_compat_ioctl %s 0x%s', tty.name, cmd.toString(16));
  return dispatch({ tty, cmd, arg, caller, compat: true });
}

function* dispatch(call: TtyIoctl): Blocking<void> {
  const { tty } = call;
  tty.ops.sync?.(tty);
  if (yield* core_ioctls(call)) return;
  if (yield* tty.ops.ioctl(call)) return;
  if (!tty.ldisc.ioctl) throw errno('EINVAL');
  if (yield* tty.ldisc.ioctl(call)) return;
  throw errno('ENOTTY');
}

const core_ioctls = ioctlTable({
  ...jobctrl_ioctls,
  TIOCEXCL: ({ tty }) => void (tty.exclusive = true),
  TIOCNXCL: ({ tty }) => void (tty.exclusive = false),
  TIOCGEXCL: ({ tty, arg }) => put_user_int(arg, tty.exclusive ? 1 : 0),
  TIOCGWINSZ: ({ tty, arg }) => arg.copy_to_user(tty.winsize),
  TIOCSWINSZ: ({ tty, arg }) =>
    tty_do_resize(tty, Uint8Array.from(arg.copy_from_user(WINSIZE_BYTES))),
  TIOCGETD: ({ tty, arg }) => put_user_int(arg, tty.ldisc.num),
  TIOCSETD: tiocsetd,
  TIOCGDEV: ({ tty, arg }) => put_user_int(arg, new_encode_dev(tty)),
  TIOCSTI: tiocsti,
  TIOCVHANGUP: tiocvhangup,
  // The host's console cannot be led here.
  TIOCCONS({ caller }) {
    throw errno(caller.admin ? 'ENOTTY' : 'EPERM');
  },
  // Only the master of a pty has a peer.
  TIOCGPTPEER() {
    throw errno('EIO');
  },
  TIOCSBRK: tiocsbrk,
  TIOCCBRK: ({ tty }) => tty.ops.break_ctl(tty, false),
  // With any other argument than 0, TCSBRK is tcdrain(3).
  TCSBRK: ({ tty, arg }) =>
    arg.value ? tty_wait_until_sent(tty) : send_break(tty, DEFAULT_BREAK_MS),
  TCSBRKP: ({ tty, arg }) => send_break(tty, arg.value * 100 || DEFAULT_BREAK_MS),
  TIOCMGET: ({ tty, arg }) => put_user_int(arg, tty.ops.tiocmget(tty)),
  TIOCMBIS: ({ tty, arg }) => tty_tiocmset(tty, get_user_int(arg), 0),
  TIOCMBIC: ({ tty, arg }) => tty_tiocmset(tty, 0, get_user_int(arg)),
  TIOCMSET: ({ tty, arg }) => tty_tiocmset(tty, get_user_int(arg), ~0),
  TIOCGICOUNT: ({ tty, arg }) =>
    arg.copy_to_user(serial_icounter_struct.encode(tty.ops.get_icount(tty))),
});

function tty_tiocmset(tty: TtyStruct, set: number, clear: number): void {
  tty.ops.tiocmset(tty, set & SETTABLE_LINES, clear & ~set & SETTABLE_LINES);
}

function tty_do_resize(tty: TtyStruct, winsize: Uint8Array): void {
  if (winsize.every((byte, i) => byte === tty.winsize[i])) return;
  tty.winsize = winsize;
  tty_signal_foreground(tty, 'SIGWINCH');
}

function* tiocsetd({ tty, arg }: TtyIoctl): Blocking<void> {
  const num = get_user_int(arg);
  yield* tty_wait_until_sent(tty);
  yield* tty_set_ldisc(tty, num);
}

/** The low byte of the minor, then the major, then the rest of the minor. */
function new_encode_dev({ driver, index }: TtyStruct): number {
  const minor = driver.minor_start + index;
  return (minor & 0xff) | (driver.major << 8) | ((minor & ~0xff) << 12);
}

/** Fakes one byte of input. As on a kernel without the legacy option, only for an administrator. */
function tiocsti({ tty, arg, caller }: TtyIoctl): void {
  if (!caller.admin) throw errno('EIO');
  tty.ldisc.receive_buf2(tty, { chars: arg.copy_from_user(1), flags: undefined }, 0, 1);
  tty.port.input_changed.wake_up();
}

function tiocvhangup({ tty, caller }: TtyIoctl): void {
  if (!caller.admin) throw errno('EPERM');
  tty_vhangup(tty);
}

function* tiocsbrk({ tty }: TtyIoctl): Blocking<void> {
  yield* tty_wait_until_sent(tty);
  tty.ops.break_ctl(tty, true);
}

function* send_break(tty: TtyStruct, durationMs: number): Blocking<void> {
  yield* tty_wait_until_sent(tty);
  tty.ops.break_ctl(tty, true);
  const timeout = { clock: tty.kernel.lineClock, afterNs: durationMs * NS_PER_MS };
  const reason = yield* sleep_on(undefined, timeout);
  tty.ops.break_ctl(tty, false);
  if (reason === 'signal') throw errno('EINTR');
}
