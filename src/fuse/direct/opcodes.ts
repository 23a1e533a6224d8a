/** One row for each request about a mount's tree, beside those about open files. */
import { open, release } from '../core/file-ops.js';
import { FILE_OPERATIONS, type Operations, refuse, row } from '../core/opcodes.js';
import {
  fuse_batch_forget_in,
  fuse_forget_in,
  fuse_init_in,
  fuse_open_in,
  fuse_read_in,
  fuse_release_in,
  fuse_setattr_in,
} from '../core/protocol.js';
import { CREATE_ERROR, RESHAPE_ERROR } from '../file-system.js';
import { init } from './init.js';
import type { MountSession } from './session.js';
import {
  batchForget,
  forget,
  getattr,
  lookup,
  readdir,
  readlink,
  setattr,
  statfs,
} from './tree-ops.js';

export const MOUNT_OPERATIONS: Operations<MountSession> = {
  ...FILE_OPERATIONS,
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
  17: row('STATFS', statfs),
  20: row('FSYNC', refuse('EINVAL')),
  26: row('INIT', init, fuse_init_in),
  27: row('OPENDIR', open, fuse_open_in),
  28: row('READDIR', readdir, fuse_read_in),
  29: row('RELEASEDIR', release, fuse_release_in),
  35: row('CREATE', refuse(CREATE_ERROR)),
  42: row('BATCH_FORGET', batchForget, fuse_batch_forget_in, 'silent'),
  43: row('FALLOCATE', refuse('ENODEV')),
  45: row('RENAME2', refuse(RESHAPE_ERROR)),
  // After ENOSYS the kernel would copy through its page cache. After this, cat reads and writes.
  47: row('COPY_FILE_RANGE', refuse('EINVAL')),
};
