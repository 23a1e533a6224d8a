/** The discipline that does nothing: input is dropped, I/O fails. Linux: drivers/tty/n_null.c. */
import { errno } from '../../abi/errno.js';
import { N_NULL } from '../../abi/ioctls.js';
import type { Blocking } from '../kernel/sched.js';
import type { TtyLdiscOps } from './tty_ldisc_ops.js';

function* unsupported(): Blocking<number> {
  throw errno('EOPNOTSUPP');
}

export const n_null_ops: TtyLdiscOps = {
  name: 'n_null',
  num: N_NULL,
  open(tty) {
    tty.disc_data = undefined;
  },
  close() {
    // It holds nothing.
  },
  read: unsupported,
  write: unsupported,
  receive_buf2(tty, _buffer, _start, count) {
    tty.port.discarded.input += count;
    return count;
  },
};
