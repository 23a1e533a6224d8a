/** The first request of a mount, in which the kernel says what it can do. */
import { errno } from '../../abi/errno.js';
import { TtyfsError } from '../../base/errors.js';
import { OR_FALLBACK } from '../../native/addon.js';
import {
  FUSE_BIG_WRITES,
  fuse_init_in,
  fuse_init_out,
  FUSE_KERNEL_MINOR_VERSION,
  FUSE_KERNEL_VERSION,
  FUSE_MAX_MAX_PAGES,
  FUSE_MAX_PAGES,
  MAX_TRANSFER,
} from '../core/protocol.js';
import type { Request } from '../core/request.js';
import { MAX_OPEN_FILES } from '../open-files.js';
import type { MountSession } from './session.js';

/** Linux 5.10: it has FOPEN_STREAM, and disregards attributes after NOTIFY_INVAL_INODE. */
const OLDEST_MINOR = 32;

/** Before this, close(2) and a second write(2) wait for the inode's lock, which a write holds. */
const PARALLEL_WRITES_MINOR = 38;

export function oldKernelLimit(minor: number): string | undefined {
  if (minor >= PARALLEL_WRITES_MINOR) return undefined;
  return (
    `on this kernel (FUSE 7.${minor}), while a write to a port is blocked, close, stty and other ` +
    'writes on that port hang, even past SIGKILL: use Linux 6.2 or later'
  );
}

export function init(request: Request, session: MountSession): number {
  const major = request.u32(fuse_init_in.major);
  const minor = request.u32(fuse_init_in.minor);
  const offered = request.u32(fuse_init_in.flags);
  if (major !== FUSE_KERNEL_VERSION || minor < OLDEST_MINOR) {
    session.onInit(
      new TtyfsError(
        `this kernel speaks FUSE ${major}.${minor}, and the direct transport needs ` +
          `7.${OLDEST_MINOR}: use Linux 5.10 or later${OR_FALLBACK}`,
      ),
    );
    throw errno('EPROTO');
  }
  request.clear(fuse_init_out.BYTES);
  request.putU32(fuse_init_out.major, FUSE_KERNEL_VERSION);
  request.putU32(fuse_init_out.minor, FUSE_KERNEL_MINOR_VERSION);
  // Not ATOMIC_O_TRUNC: with it the kernel would zero the size that stands for FIONREAD.
  request.putU32(fuse_init_out.flags, offered & (FUSE_BIG_WRITES | FUSE_MAX_PAGES));
  request.putU32(fuse_init_out.max_write, MAX_TRANSFER);
  request.putU16(fuse_init_out.max_pages, FUSE_MAX_MAX_PAGES);
  // Beyond this many the kernel holds a RELEASE back, and a later OPEN would overtake it.
  request.putU16(fuse_init_out.max_background, MAX_OPEN_FILES);
  session.kernelMinor = minor;
  session.onInit();
  return fuse_init_out.BYTES;
}
