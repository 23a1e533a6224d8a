/**
 * The numbers and layouts of the FUSE protocol, as far as ttyfs uses them. Linux: linux/fuse.h.
 * A layout gives each field's offset, and in BYTES the length that a message must have.
 */

export const FUSE_KERNEL_VERSION = 7;
export const FUSE_KERNEL_MINOR_VERSION = 38;
export const FUSE_ROOT_ID = 1;
export const FUSE_UNKNOWN_INO = 0xffffffff;

/**
 * The most that one READ or WRITE carries. The kernel splits a longer call. No usual buffer size is
 * a multiple of this, so a request that is full all but surely has a sequel.
 */
export const MAX_TRANSFER = 257 * 1024;
/** The most pages, and so the most parts of a readv or writev, that the kernel puts in one. */
export const FUSE_MAX_MAX_PAGES = 256;

// INIT flags
export const FUSE_BIG_WRITES = 1 << 5;
export const FUSE_MAX_PAGES = 1 << 22;

// CUSE_INIT flags
export const CUSE_UNRESTRICTED_IOCTL = 1 << 0;

// OPEN reply flags
export const FOPEN_DIRECT_IO = 1 << 0;
export const FOPEN_NONSEEKABLE = 1 << 2;
export const FOPEN_STREAM = 1 << 4;
export const FOPEN_NOFLUSH = 1 << 5;
export const FOPEN_PARALLEL_DIRECT_WRITES = 1 << 6;

// What a SETATTR sets
export const FATTR_MODE = 1 << 0;
export const FATTR_UID = 1 << 1;
export const FATTR_GID = 1 << 2;
export const FATTR_SIZE = 1 << 3;

export const FUSE_READ_LOCKOWNER = 1 << 1;
export const FUSE_IOCTL_COMPAT = 1 << 0;
export const FUSE_IOCTL_RETRY = 1 << 2;
export const FUSE_POLL_SCHEDULE_NOTIFY = 1 << 0;

export const FUSE_NOTIFY_POLL = 1;
export const FUSE_NOTIFY_INVAL_INODE = 2;
export const FUSE_NOTIFY_STORE = 4;

export const fuse_in_header = {
  len: 0,
  opcode: 4,
  unique: 8,
  nodeid: 16,
  uid: 24,
  pid: 32,
  BYTES: 40,
} as const;
export const fuse_out_header = { len: 0, error: 4, unique: 8, BYTES: 16 } as const;

export const fuse_init_in = { major: 0, minor: 4, flags: 12, BYTES: 16 } as const;
export const fuse_init_out = {
  major: 0,
  minor: 4,
  flags: 12,
  max_background: 16,
  max_write: 20,
  max_pages: 28,
  BYTES: 64,
} as const;
export const cuse_init_out = {
  major: 0,
  minor: 4,
  flags: 12,
  max_read: 16,
  max_write: 20,
  dev_major: 24,
  dev_minor: 28,
  BYTES: 72,
} as const;
export const fuse_interrupt_in = { unique: 0, BYTES: 8 } as const;

export const fuse_attr = {
  ino: 0,
  size: 8,
  atime: 24,
  mtime: 32,
  ctime: 40,
  mode: 60,
  nlink: 64,
  uid: 68,
  gid: 72,
  blksize: 80,
} as const;
export const fuse_entry_out = { nodeid: 0, attr: 40, BYTES: 128 } as const;
export const fuse_attr_out = { attr: 16, BYTES: 104 } as const;
export const fuse_setattr_in = {
  valid: 0,
  size: 16,
  mode: 68,
  uid: 76,
  gid: 80,
  BYTES: 88,
} as const;
export const fuse_forget_in = { nlookup: 0, BYTES: 8 } as const;
export const fuse_batch_forget_in = { count: 0, BYTES: 8 } as const;
export const fuse_forget_one = { nodeid: 0, nlookup: 8, BYTES: 16 } as const;
export const fuse_dirent = { ino: 0, off: 8, namelen: 16, type: 20, BYTES: 24 } as const;
export const fuse_statfs_out = { bsize: 40, namelen: 44, frsize: 48, BYTES: 80 } as const;

export const fuse_open_in = { flags: 0, BYTES: 8 } as const;
export const fuse_open_out = { fh: 0, open_flags: 8, BYTES: 16 } as const;
export const fuse_release_in = { fh: 0, BYTES: 24 } as const;
export const fuse_read_in = {
  fh: 0,
  offset: 8,
  size: 16,
  read_flags: 20,
  flags: 32,
  BYTES: 40,
} as const;
export const fuse_write_in = { fh: 0, offset: 8, size: 16, flags: 32, BYTES: 40 } as const;
export const fuse_write_out = { size: 0, BYTES: 8 } as const;
export const fuse_ioctl_in = {
  fh: 0,
  flags: 8,
  cmd: 12,
  arg: 16,
  in_size: 24,
  out_size: 28,
  BYTES: 32,
} as const;
export const fuse_ioctl_out = { flags: 4, in_iovs: 8, out_iovs: 12, BYTES: 16 } as const;
export const fuse_ioctl_iovec = { base: 0, len: 8, BYTES: 16 } as const;
export const fuse_poll_in = { fh: 0, kh: 8, flags: 16, events: 20, BYTES: 24 } as const;
export const fuse_poll_out = { revents: 0, BYTES: 8 } as const;

export const fuse_notify_poll_wakeup_out = { kh: 0, BYTES: 8 } as const;
export const fuse_notify_inval_inode_out = { ino: 0, off: 8, len: 16, BYTES: 24 } as const;
export const fuse_notify_store_out = { nodeid: 0, offset: 8, size: 16, BYTES: 24 } as const;

/** One step of a 64-bit field's upper half. */
export const HIGH_WORD = 2 ** 32;

/** A 64-bit field without a BigInt. Exact below 2^53, which all ids that ttyfs hands out are. */
export function getUint64(view: DataView, at: number): number {
  const low = view.getUint32(at, true);
  const high = view.getUint32(at + 4, true);
  return high === 0 ? low : high * HIGH_WORD + low;
}

export function setUint64(view: DataView, at: number, value: number): void {
  view.setUint32(at, value, true);
  view.setUint32(at + 4, value / HIGH_WORD, true);
}
