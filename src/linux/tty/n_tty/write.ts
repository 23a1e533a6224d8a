/** write(2): hands bytes to the driver, and sleeps while it is full. Linux: n_tty_write. */
import { ECHO, ECHONL, OPOST } from '../../../abi/termios.js';
import type { File } from '../../kernel/file.js';
import { type Blocking, sleep_on } from '../../kernel/sched.js';
import { trace } from '../trace.js';
import { tty_hung_up_p, tty_io_nonblock, type TtyStruct } from '../tty_struct.js';
import { partialOr } from './read.js';
import { n_tty_data } from './state.js';

export function* n_tty_write(
  tty: TtyStruct,
  file: File,
  buf: Uint8Array,
  start: number,
  count: number,
): Blocking<number> {
  trace?.('n_tty_write %s', tty.name);
  const { echo, output } = n_tty_data(tty);
  let done = 0;
  while (!tty_hung_up_p(file)) {
    echo.catchUp();
    echo.flush();
    const loan =
      may_lend(tty, file) && tty.ops.write_in_place?.(tty, buf, start + done, count - done);
    if (loan) {
      const reason = yield* sleep_on(tty.write_wait);
      done += loan.end();
      if (done === count) return done;
      if (reason === 'signal') return cutShort(tty, done, 'ERESTARTSYS');
      continue;
    }
    let accepted: number;
    if (tty.termios.c_oflag & OPOST) {
      accepted = output.processBlock(buf, start + done, count - done);
      tty.ops.flush_chars(tty);
    } else {
      accepted = tty.ops.write(tty, buf, start + done, count - done);
    }
    done += accepted;
    if (done === count) return done;
    // Starting the driver may have made room already, and its wake-up would be missed.
    if (accepted > 0 && tty.ops.write_room(tty) > 0) continue;
    if (tty_io_nonblock(tty, file)) return cutShort(tty, done, 'EAGAIN');
    if ((yield* sleep_on(tty.write_wait)) === 'signal') return cutShort(tty, done, 'ERESTARTSYS');
  }
  return partialOr(done, 'EIO');
}

/** The writer would only wake to copy: it has nothing to translate, and no echo to let in between. */
function may_lend(tty: TtyStruct, file: File): boolean {
  const { c_oflag, c_lflag } = tty.termios;
  return !(c_oflag & OPOST || c_lflag & (ECHO | ECHONL) || tty_io_nonblock(tty, file));
}

/** Whoever wants SIGIO gets one when there is room for the rest. */
function cutShort(tty: TtyStruct, ...outcome: Parameters<typeof partialOr>): number {
  if (tty.fasync.size > 0) tty.do_write_wakeup = true;
  return partialOr(...outcome);
}
