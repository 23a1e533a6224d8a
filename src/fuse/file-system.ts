/** The rules of the mounted file system that do not depend on the transport. */
import { constants } from 'node:fs';
import { Errno, errno, ERRNO, type ErrnoName, withoutRestart } from '../abi/errno.js';
import type { Log } from '../base/log.js';
import type { Owner } from '../host/owner.js';
import type { Access, FsNode } from '../linux/fs/node.js';

export const BLOCK_BYTES = 4096;
export const NAME_MAX = 255;

/** The tree is the board's, so no call may reshape it. /proc answers in the same way. */
export const CREATE_ERROR: ErrnoName = 'ENOENT';
export const RESHAPE_ERROR: ErrnoName = 'EPERM';

/** st_mode. A device is a regular file, because the kernel would serve S_IFCHR by itself. */
export function modeOf(node: FsNode): number {
  if (node.kind === 'symlink') return constants.S_IFLNK | 0o777;
  return (node.kind === 'directory' ? constants.S_IFDIR : constants.S_IFREG) | node.mode;
}

/** st_uid and st_gid. All but the devices are the mount's owner's. */
export function ownerOf(node: FsNode, owner: Owner): Owner {
  return node.kind === 'device' ? node : owner;
}

/** Whether a node grants something to a user other than the mount's owner. */
export function letsOthersIn({ mode, uid }: Access, owner: Owner): boolean {
  return (mode & 0o066) !== 0 || uid !== owner.uid;
}

/** Changes a node's mode or owner. The kernel has already checked the caller's right to. */
export function changeAccess(node: FsNode, owner: Owner, change: Partial<Access>): void {
  const now = { ...ownerOf(node, owner), mode: modeOf(node) };
  const { mode = now.mode, uid = now.uid, gid = now.gid } = change;
  if (node.kind === 'device') Object.assign(node, { mode: mode & 0o777, uid, gid });
  else if (mode !== now.mode || uid !== now.uid || gid !== now.gid) throw errno('EPERM');
}

/** st_size. As in /proc, most files' text is not known until they are opened. */
export function sizeOf(node: FsNode): number {
  if (node.kind === 'text') return node.size ?? 0;
  return node.kind === 'symlink' ? Buffer.byteLength(node.target) : 0;
}

/** What the caller is told of `error`. A bug costs that caller an EIO, and nobody else anything. */
export function errnoOf(error: unknown, log: Log, call: string): number {
  const told = withoutRestart(error);
  if (told instanceof Errno) return told.errno;
  log.bug(call, error);
  return ERRNO.EIO;
}
