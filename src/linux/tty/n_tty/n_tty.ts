/**
 * The line discipline that every terminal starts with. Linux: drivers/tty/n_tty.c.
 *
 *     read.ts  <-  read_buffer.ts  <-  input.ts, editing.ts  <-  flip buffers
 *                                           |
 *                                        echo.ts
 *                                           v
 *     write.ts  ----------------------->  output.ts  --------->  driver
 *
 * input_map.ts says what each received byte means, and flow.ts when either direction must pause.
 */
import { POLLIN, POLLOUT, POLLRDNORM, POLLWRNORM } from '../../../abi/fcntl.js';
import { N_TTY } from '../../../abi/ioctls.js';
import { EXTPROC, ICANON, IXON, type Termios, VMIN, VTIME } from '../../../abi/termios.js';
import { put_user_int } from '../../kernel/caller.js';
import { kill_fasync } from '../../kernel/fcntl.js';
import type { File, PollTable } from '../../kernel/file.js';
import type { Blocking } from '../../kernel/sched.js';
import { ioctlTable, type TtyIoctl } from '../ioctl_table.js';
import { trace } from '../trace.js';
import type { TtyLdiscOps } from '../tty_ldisc_ops.js';
import type { TtyStruct } from '../tty_struct.js';
import { n_tty_ioctl_helper } from '../tty_termios.js';
import { n_tty_lookahead_flow_ctrl, restartOutput } from './flow.js';
import { n_tty_receive_buf } from './input.js';
import { input_available_p, n_tty_read } from './read.js';
import { inputMapOf, n_tty_data, NTtyData } from './state.js';
import { n_tty_write } from './write.js';

/** poll calls a terminal writable only while the driver holds fewer bytes than this. */
const WAKEUP_CHARS = 256;

export const n_tty_ops: TtyLdiscOps = {
  name: 'n_tty',
  num: N_TTY,
  open(tty) {
    tty.disc_data = new NTtyData(tty);
  },
  close(tty) {
    tty.disc_data = undefined;
  },
  read: n_tty_read,
  write: n_tty_write,
  poll: n_tty_poll,
  ioctl: n_tty_ioctl,
  set_termios: n_tty_set_termios,
  flush_buffer: n_tty_flush_buffer,
  chars_in_buffer: n_tty_chars_in_buffer,
  receive_buf2: n_tty_receive_buf,
  lookahead_buf: n_tty_lookahead_flow_ctrl,
  write_wakeup: n_tty_write_wakeup,
};

/** There is room again, after a write that was cut short. */
function n_tty_write_wakeup(tty: TtyStruct): void {
  tty.do_write_wakeup = false;
  kill_fasync(tty.fasync);
}

function n_tty_poll(tty: TtyStruct, _file: File, wait?: PollTable): number {
  trace?.('n_tty_poll %s', tty.name);
  wait?.poll_wait(tty.read_wait, POLLIN | POLLRDNORM);
  wait?.poll_wait(tty.write_wait, POLLOUT | POLLWRNORM);
  const { c_cc } = tty.termios;
  // Under VTIME a single byte is enough to make a read end.
  const readable = input_available_p(n_tty_data(tty), (c_cc[VTIME] === 0 && c_cc[VMIN]) || 1);
  const writable =
    !tty.atomic_write_lock.locked &&
    tty.ops.chars_in_buffer(tty) < WAKEUP_CHARS &&
    tty.ops.write_room(tty) > 0;
  return (readable ? POLLIN | POLLRDNORM : 0) | (writable ? POLLOUT | POLLWRNORM : 0);
}

const n_tty_ioctls = ioctlTable({
  TIOCOUTQ: ({ tty, arg }) => put_user_int(arg, tty.ops.chars_in_buffer(tty)),
  FIONREAD: ({ tty, arg }) => put_user_int(arg, n_tty_chars_in_buffer(tty)),
});

function* n_tty_ioctl(call: TtyIoctl): Blocking<boolean> {
  return (yield* n_tty_ioctls(call)) || (yield* n_tty_ioctl_helper(call));
}

function n_tty_set_termios(tty: TtyStruct, old: Termios | undefined): void {
  const ldata = n_tty_data(tty);
  const { buffer } = ldata;
  const { c_iflag, c_lflag } = tty.termios;
  ldata.map = inputMapOf(tty);

  // Nothing is lost in a change of mode: all that waits becomes readable, as one line if need be.
  if (!old || (old.c_lflag ^ c_lflag) & (ICANON | EXTPROC)) {
    buffer.forgetLines();
    if (ldata.map.byLine && buffer.length > 0) buffer.finishLine();
    ldata.lnext = ldata.erasing = false;
  }
  // No XON could undo an earlier XOFF any more.
  if (old && old.c_iflag & ~c_iflag & IXON && !tty.tco_stopped) {
    restartOutput(ldata);
    ldata.echo.flush();
  }
  tty.read_wait.wake_up();
  tty.write_wait.wake_up();
}

/** The core has emptied the flip buffers too, and with them what was looked ahead at. */
function n_tty_flush_buffer(tty: TtyStruct): void {
  const ldata = n_tty_data(tty);
  ldata.discardInput();
  ldata.lookahead_count = 0;
}

function n_tty_chars_in_buffer(tty: TtyStruct): number {
  const { map, buffer } = n_tty_data(tty);
  return map.byLine ? buffer.readableInLines : buffer.length;
}
