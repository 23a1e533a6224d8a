/** One row for each request that a connection serves. Any other gets ENOSYS, after which the kernel stops asking. */
import { errno, type ErrnoName } from '../../abi/errno.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import { interrupt, ioctl, open, poll, read, release, write } from './file-ops.js';
import {
  fuse_interrupt_in,
  fuse_ioctl_in,
  fuse_open_in,
  fuse_poll_in,
  fuse_read_in,
  fuse_release_in,
  fuse_write_in,
} from './protocol.js';
import type { Request } from './request.js';
import type { Session } from './session.js';

/** Puts the results into `request` and returns their length, at once or after sleeping. */
type Handler<S> = (request: Request, session: S) => number | Blocking<number>;

export interface Operation<S> {
  readonly name: string;
  readonly handle: Handler<S>;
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

/** By opcode. */
export type Operations<S> = Readonly<Record<number, Operation<S> | undefined>>;

type Trait = 'silent' | 'observes' | 'sleeps' | 'settles';

export function row<S>(
  name: string,
  handle: Handler<S>,
  layout = { BYTES: 0 },
  ...traits: Trait[]
): Operation<S> {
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

export function refuse(code: ErrnoName): Handler<Session> {
  return () => {
    throw errno(code);
  };
}

/** The requests about open files, which every connection serves. */
export const FILE_OPERATIONS: Operations<Session> = {
  14: row('OPEN', open, fuse_open_in, 'sleeps'),
  15: row('READ', read, fuse_read_in, 'sleeps', 'observes'),
  16: row('WRITE', write, fuse_write_in, 'sleeps', 'settles'),
  18: row('RELEASE', release, fuse_release_in),
  36: row('INTERRUPT', interrupt, fuse_interrupt_in, 'silent'),
  39: row('IOCTL', ioctl, fuse_ioctl_in, 'sleeps'),
  40: row('POLL', poll, fuse_poll_in, 'observes'),
};

export const UNKNOWN = row('unknown request', refuse('ENOSYS'));
