/**
 * Changing a terminal's settings, and the other ioctls that a line discipline shares out.
 * Linux: drivers/tty/tty_ioctl.c.
 */
import { errno } from '../../abi/errno.js';
import { TCIFLUSH, TCIOFF, TCIOFLUSH, TCION, TCOFLUSH, TCOOFF, TCOON } from '../../abi/ioctls.js';
import * as T from '../../abi/termios.js';
import { get_user_int, put_user_int } from '../kernel/caller.js';
import { type Blocking, wait_event_interruptible } from '../kernel/sched.js';
import { ioctlTable, type TtyIoctl } from './ioctl_table.js';
import { trace } from './trace.js';
import { tty_termios_decode_baud_rate } from './tty_baudrate.js';
import { tty_buffer_flush, tty_buffer_restart_work } from './tty_buffer.js';
import { start_tty, stop_tty, tty_unthrottle } from './tty_flow.js';
import type { TtyStruct } from './tty_struct.js';

function control(letter: string): number {
  return letter.charCodeAt(0) ^ 0x40;
}

/** The settings of a terminal that nobody has changed: cooked, with echo. */
export function tty_std_termios(): T.Termios {
  const c_cc = new Uint8Array(T.NCCS);
  c_cc[T.VINTR] = control('C');
  c_cc[T.VQUIT] = control('\\');
  c_cc[T.VERASE] = control('?');
  c_cc[T.VKILL] = control('U');
  c_cc[T.VEOF] = control('D');
  c_cc[T.VMIN] = 1;
  c_cc[T.VSTART] = control('Q');
  c_cc[T.VSTOP] = control('S');
  c_cc[T.VSUSP] = control('Z');
  c_cc[T.VREPRINT] = control('R');
  c_cc[T.VDISCARD] = control('O');
  c_cc[T.VWERASE] = control('W');
  c_cc[T.VLNEXT] = control('V');
  return {
    c_iflag: T.ICRNL | T.IXON,
    c_oflag: T.OPOST | T.ONLCR,
    c_cflag: T.B38400 | T.CS8 | T.CREAD | T.HUPCL,
    c_lflag: T.ISIG | T.ICANON | T.ECHO | T.ECHOE | T.ECHOK | T.ECHOCTL | T.ECHOKE | T.IEXTEN,
    c_line: 0,
    c_cc,
    c_ispeed: 38400,
    c_ospeed: 38400,
  };
}

const NOTHING_LOCKED: T.Termios = {
  ...{ c_iflag: 0, c_oflag: 0, c_cflag: 0, c_lflag: 0, c_line: 0, c_ispeed: 0, c_ospeed: 0 },
  c_cc: new Uint8Array(T.NCCS),
};

/** Flags are locked bit by bit, and the rest by any value but zero. */
function unset_locked_termios(termios: T.Termios, old: T.Termios, locked: T.Termios): void {
  for (const word of T.FLAG_WORDS) {
    termios[word] = ((termios[word] & ~locked[word]) | (old[word] & locked[word])) >>> 0;
  }
  if (locked.c_line) termios.c_line = old.c_line;
  termios.c_cc = termios.c_cc.map((char, i) => (locked.c_cc[i] ? old.c_cc[i] : char));
}

/** Takes `termios` as the terminal's own, and tells first the driver, then the discipline. */
export function tty_set_termios(tty: TtyStruct, termios: T.Termios): void {
  trace?.('tty_set_termios %s', tty.name);
  const old = tty.termios;
  tty_termios_decode_baud_rate(termios);
  if (tty.termios_locked) unset_locked_termios(termios, old, tty.termios_locked);
  // Only TIOCSRS485 may switch addressing mode.
  termios.c_cflag = (termios.c_cflag & ~T.ADDRB) >>> 0;
  tty.termios = termios;
  tty.ops.set_termios(tty, old);
  tty.ldisc.set_termios?.(tty, old);
  tty_buffer_restart_work(tty.port);
  tty.port.input_changed.wake_up();
}

function flush_input(tty: TtyStruct): void {
  tty_buffer_flush(tty.port);
  tty.ldisc.flush_buffer?.(tty);
  tty_unthrottle(tty);
  tty.port.input_changed.wake_up();
}

type When = 'now' | 'drain' | 'flush';

function* set_termios({ tty, arg }: TtyIoctl, struct: T.TermiosCodec, when: When): Blocking<void> {
  const termios = struct.decode(arg.copy_from_user(struct.size), tty.termios);
  if (when === 'now') return tty_set_termios(tty, termios);

  // With the write lock held, no new output can slip in under the old settings.
  const drained = (): boolean =>
    tty.ops.chars_in_buffer(tty) === 0 && tty.atomic_write_lock.trylock();
  yield* wait_event_interruptible(tty.write_wait, drained);
  try {
    if (when === 'flush') flush_input(tty);
    yield* tty.ops.wait_until_sent(tty, Infinity);
    if (tty.io_error) throw errno('EIO');
    tty_set_termios(tty, termios);
  } finally {
    tty.atomic_write_lock.unlock();
    tty.write_wait.wake_up();
  }
}

function get_termios({ tty, arg }: TtyIoctl, struct: T.TermiosCodec): void {
  arg.copy_to_user(struct.encode(tty.termios));
}

function lock_termios({ tty, arg, caller }: TtyIoctl): void {
  if (!caller.admin) throw errno('EPERM');
  const bytes = arg.copy_from_user(T.struct_termios.size);
  tty.termios_locked = T.struct_termios.decode(bytes, NOTHING_LOCKED);
}

/** As on Linux, this goes straight to the driver, past any lock on CLOCAL. */
function tty_change_softcar({ tty, arg }: TtyIoctl): void {
  const old = tty.termios;
  const termios = T.cloneTermios(old);
  termios.c_cflag = ((termios.c_cflag & ~T.CLOCAL) | (get_user_int(arg) ? T.CLOCAL : 0)) >>> 0;
  tty.termios = termios;
  tty.ops.set_termios(tty, old);
}

function tcxonc({ tty, arg }: TtyIoctl): void {
  switch (arg.value) {
    case TCOOFF:
      tty.tco_stopped = true;
      return stop_tty(tty);
    case TCOON:
      if (!tty.tco_stopped) return;
      tty.tco_stopped = false;
      return start_tty(tty);
    case TCIOFF:
    case TCION: {
      const char = tty.termios.c_cc[arg.value === TCIOFF ? T.VSTOP : T.VSTART];
      if (char !== T._POSIX_VDISABLE) tty.ops.send_xchar(tty, char);
      return;
    }
    default:
      throw errno('EINVAL');
  }
}

function tty_perform_flush({ tty, arg: { value } }: TtyIoctl): void {
  if (value !== TCIFLUSH && value !== TCOFLUSH && value !== TCIOFLUSH) throw errno('EINVAL');
  if (value !== TCOFLUSH) flush_input(tty);
  if (value !== TCIFLUSH) tty.ops.flush_buffer(tty);
}

/** The requests that any discipline with ordinary settings passes on to here. */
export const n_tty_ioctl_helper = ioctlTable({
  TCGETS: (call) => get_termios(call, T.struct_termios),
  TCSETS: (call) => set_termios(call, T.struct_termios, 'now'),
  TCSETSW: (call) => set_termios(call, T.struct_termios, 'drain'),
  TCSETSF: (call) => set_termios(call, T.struct_termios, 'flush'),
  TCGETS2: (call) => get_termios(call, T.struct_termios2),
  TCSETS2: (call) => set_termios(call, T.struct_termios2, 'now'),
  TCSETSW2: (call) => set_termios(call, T.struct_termios2, 'drain'),
  TCSETSF2: (call) => set_termios(call, T.struct_termios2, 'flush'),
  TCGETA: (call) => get_termios(call, T.struct_termio),
  TCSETA: (call) => set_termios(call, T.struct_termio, 'now'),
  TCSETAW: (call) => set_termios(call, T.struct_termio, 'drain'),
  TCSETAF: (call) => set_termios(call, T.struct_termio, 'flush'),
  TIOCGLCKTRMIOS: ({ tty, arg }) =>
    arg.copy_to_user(T.struct_termios.encode(tty.termios_locked ?? NOTHING_LOCKED)),
  TIOCSLCKTRMIOS: lock_termios,
  TIOCGSOFTCAR: ({ tty, arg }) => put_user_int(arg, tty.termios.c_cflag & T.CLOCAL ? 1 : 0),
  TIOCSSOFTCAR: tty_change_softcar,
  TCXONC: tcxonc,
  TCFLSH: tty_perform_flush,
});
