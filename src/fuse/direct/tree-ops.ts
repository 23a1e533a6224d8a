/** The requests about names and attributes. Each returns the length of its results. */
import { errno } from '../../abi/errno.js';
import {
  FATTR_GID,
  FATTR_MODE,
  FATTR_SIZE,
  FATTR_UID,
  FUSE_UNKNOWN_INO,
  fuse_attr,
  fuse_attr_out,
  fuse_batch_forget_in,
  fuse_dirent,
  fuse_entry_out,
  fuse_forget_in,
  fuse_forget_one,
  fuse_read_in,
  fuse_setattr_in,
  fuse_statfs_out,
  MAX_TRANSFER,
} from '../core/protocol.js';
import type { Request } from '../core/request.js';
import {
  BLOCK_BYTES,
  changeAccess,
  letsOthersIn,
  modeOf,
  NAME_MAX,
  ownerOf,
  sizeOf,
} from '../file-system.js';
import type { Inode } from './inodes.js';
import type { MountSession } from './session.js';

/** Nothing may be cached, so the times for that stay 0, and a removed port is gone at once. */
function putAttributes(
  request: Request,
  session: MountSession,
  at: number,
  { id, node }: Inode,
): void {
  request.putU64(at + fuse_attr.ino, id);
  request.putU64(at + fuse_attr.size, sizeOf(node));
  for (const time of [fuse_attr.atime, fuse_attr.mtime, fuse_attr.ctime]) {
    request.putU64(at + time, session.mountedAtSeconds);
  }
  request.putU32(at + fuse_attr.mode, modeOf(node));
  request.putU32(at + fuse_attr.nlink, 1);
  const { uid, gid } = ownerOf(node, session.owner);
  request.putU32(at + fuse_attr.uid, uid);
  request.putU32(at + fuse_attr.gid, gid);
  request.putU32(at + fuse_attr.blksize, BLOCK_BYTES);
}

export function lookup(request: Request, session: MountSession): number {
  const inode = session.inodes.lookup(session.inodes.get(request.nodeid), request.name());
  request.clear(fuse_entry_out.BYTES);
  request.putU64(fuse_entry_out.nodeid, inode.id);
  putAttributes(request, session, fuse_entry_out.attr, inode);
  if (inode.device) {
    const size = inode.device.publisher.sizeForLookup(request.pid);
    request.putU64(fuse_entry_out.attr + fuse_attr.size, size);
  }
  return fuse_entry_out.BYTES;
}

export function forget(request: Request, { inodes }: MountSession): number {
  inodes.forget(request.nodeid, request.u64(fuse_forget_in.nlookup));
  return 0;
}

export function batchForget(request: Request, { inodes }: MountSession): number {
  const { BYTES: first, count } = fuse_batch_forget_in;
  const end = first + request.u32(count) * fuse_forget_one.BYTES;
  if (end > request.argumentBytes) throw errno('EINVAL');
  for (let at = first; at < end; at += fuse_forget_one.BYTES) {
    inodes.forget(
      request.u64(at + fuse_forget_one.nodeid),
      request.u64(at + fuse_forget_one.nlookup),
    );
  }
  return 0;
}

export function getattr(request: Request, session: MountSession): number {
  const inode = session.inodes.get(request.nodeid);
  inode.device?.publisher.beforeStat();
  request.clear(fuse_attr_out.BYTES);
  putAttributes(request, session, fuse_attr_out.attr, inode);
  return fuse_attr_out.BYTES;
}

/** chmod and chown work on a port. The truncation of `>` and the times of `touch` pass without effect. */
export function setattr(request: Request, session: MountSession): number {
  const inode = session.inodes.get(request.nodeid);
  const { node } = inode;
  const valid = request.u32(fuse_setattr_in.valid);
  const given = (flag: number, field: number): number | undefined =>
    valid & flag ? request.u32(field) : undefined;

  if (valid & FATTR_SIZE && request.u64(fuse_setattr_in.size) !== 0) throw errno('EINVAL');
  changeAccess(node, session.owner, {
    mode: given(FATTR_MODE, fuse_setattr_in.mode),
    uid: given(FATTR_UID, fuse_setattr_in.uid),
    gid: given(FATTR_GID, fuse_setattr_in.gid),
  });
  if (node.kind === 'device') session.shared ||= letsOthersIn(node, session.owner);

  request.clear(fuse_attr_out.BYTES);
  putAttributes(request, session, fuse_attr_out.attr, inode);
  if (node.kind === 'device') {
    const size = session.deviceOf(request).publisher.restart();
    request.putU64(fuse_attr_out.attr + fuse_attr.size, size);
  }
  return fuse_attr_out.BYTES;
}

export function readlink(request: Request, session: MountSession): number {
  const { node } = session.inodes.get(request.nodeid);
  if (node.kind !== 'symlink') throw errno('EINVAL');
  return request.putText(0, node.target);
}

export function readdir(request: Request, session: MountSession): number {
  const inode = session.inodes.get(request.nodeid);
  const open = session.files.get(request.u64(fuse_read_in.fh));
  if (open.kind !== 'directory') throw errno('ENOTDIR');
  const room = Math.min(request.u32(fuse_read_in.size), MAX_TRANSFER);
  const dots = new Map([
    ['.', inode],
    ['..', inode.parent ?? inode],
  ]);
  const names = [...dots.keys(), ...open.names];

  let at = 0;
  for (let index = request.u64(fuse_read_in.offset); index < names.length; index++) {
    const name = names[index];
    const node = dots.get(name)?.node ?? open.node.lookup(name);
    if (!node) continue;
    const end = at + Math.ceil((fuse_dirent.BYTES + Buffer.byteLength(name)) / 8) * 8;
    if (end > room) break;
    request.clear(end, at);
    const known = dots.get(name) ?? inode.children.get(name);
    request.putU64(at + fuse_dirent.ino, known?.id ?? FUSE_UNKNOWN_INO);
    request.putU64(at + fuse_dirent.off, index + 1);
    // A device's type is left unknown, so that a program asks stat, which `ttyfs run` corrects.
    if (node.kind !== 'device') request.putU32(at + fuse_dirent.type, modeOf(node) >> 12);
    request.putU32(at + fuse_dirent.namelen, request.putText(at + fuse_dirent.BYTES, name));
    at = end;
  }
  return at;
}

export function statfs(request: Request): number {
  request.clear(fuse_statfs_out.BYTES);
  request.putU32(fuse_statfs_out.bsize, BLOCK_BYTES);
  request.putU32(fuse_statfs_out.frsize, BLOCK_BYTES);
  request.putU32(fuse_statfs_out.namelen, NAME_MAX);
  return fuse_statfs_out.BYTES;
}
