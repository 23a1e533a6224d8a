/** One row for each FUSE request. Any other gets ENOSYS, after which the kernel stops asking. */
import { errno, type ErrnoName } from '../../abi/errno.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import { init, interrupt } from '../direct/init.js';
import {
  batchForget,
  forget,
  getattr,
  lookup,
  readdir,
  readlink,
  setattr,
  statfs,
} from '../direct/tree-ops.js';
import { CREATE_ERROR, RESHAPE_ERROR } from '../file-system.js';
import { ioctl, open, poll, read, release, write } from './file-ops.js';
import {
  fuse_batch_forget_in,
  fuse_forget_in,
  fuse_init_in,
  fuse_interrupt_in,
  fuse_ioctl_in,
  fuse_open_in,
  fuse_poll_in,
  fuse_read_in,
  fuse_release_in,
  fuse_setattr_in,
  fuse_write_in,
} from './protocol.js';
import type { Request } from './request.js';
import type { Session } from './session.js';

/** Puts the results into `request` and returns their length, at once or after sleeping. */
type Handler = (request: Request, session: Session) => number | Blocking<number>;

export interface Operation {
  readonly name: string;
  readonly handle: Handler;
  /** The least length of its arguments. */
  readonly argumentBytes: number;
  /** The kernel expects no reply. */
  readonly silent: boolean;
  /** It only looks at the line: see `Gate.observe`. */
  readonly observes: boolean;
  /** It may keep its request for long, so it counts towards the limit on those. */
  readonly sleeps: boolean;
  /** Its reply waits until the line has moved, so at `--speed max` the far FIONREAD is up to date. */
  readonly settles: boolean;
}

type Trait = 'silent' | 'observes' | 'sleeps' | 'settles';

function row(name: string, handle: Handler, layout = { BYTES: 0 }, ...traits: Trait[]): Operation {
  return {
    name,
    handle,
    argumentBytes: layout.BYTES,
    silent: traits.includes('silent'),
    observes: traits.includes('observes'),
    sleeps: traits.includes('sleeps'),
    settles: traits.includes('settles'),
  };
}

function refuse(code: ErrnoName): Handler {
  return () => {
    throw errno(code);
  };
}

const OPERATIONS: Readonly<Record<number, Operation | undefined>> = {
  1: row('LOOKUP', lookup),
  2: row('FORGET', forget, fuse_forget_in, 'silent'),
  3: row('GETATTR', getattr),
  4: row('SETATTR', setattr, fuse_setattr_in),
  5: row('READLINK', readlink),
  6: row('SYMLINK', refuse(RESHAPE_ERROR)),
  8: row('MKNOD', refuse(RESHAPE_ERROR)),
  9: row('MKDIR', refuse(RESHAPE_ERROR)),
  10: row('UNLINK', refuse(RESHAPE_ERROR)),
  11: row('RMDIR', refuse(RESHAPE_ERROR)),
  12: row('RENAME', refuse(RESHAPE_ERROR)),
  13: row('LINK', refuse(RESHAPE_ERROR)),
  14: row('OPEN', open, fuse_open_in, 'sleeps'),
  15: row('READ', read, fuse_read_in, 'sleeps', 'observes'),
  16: row('WRITE', write, fuse_write_in, 'sleeps', 'settles'),
  17: row('STATFS', statfs),
  18: row('RELEASE', release, fuse_release_in),
  20: row('FSYNC', refuse('EINVAL')),
  26: row('INIT', init, fuse_init_in),
  27: row('OPENDIR', open, fuse_open_in),
  28: row('READDIR', readdir, fuse_read_in),
  29: row('RELEASEDIR', release, fuse_release_in),
  35: row('CREATE', refuse(CREATE_ERROR)),
  36: row('INTERRUPT', interrupt, fuse_interrupt_in, 'silent'),
  39: row('IOCTL', ioctl, fuse_ioctl_in, 'sleeps'),
  40: row('POLL', poll, fuse_poll_in, 'observes'),
  42: row('BATCH_FORGET', batchForget, fuse_batch_forget_in, 'silent'),
  43: row('FALLOCATE', refuse('ENODEV')),
  45: row('RENAME2', refuse(RESHAPE_ERROR)),
  // After ENOSYS the kernel would copy through its page cache. After this, cat reads and writes.
  47: row('COPY_FILE_RANGE', refuse('EINVAL')),
};

const UNKNOWN = row('unknown request', refuse('ENOSYS'));

export function operationOf(opcode: number): Operation {
  return OPERATIONS[opcode] ?? UNKNOWN;
}
