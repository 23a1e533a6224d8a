/**
 * The calls that only the preload library can report: fcntl's O_ASYNC and owner, an open without
 * O_NOCTTY, and the open of /dev/tty. They arrive as ioctls, and do here what Linux's VFS would.
 */
import { errno } from '../../abi/errno.js';
import {
  F_OWNER_TYPES,
  TTYFS_GET_CTTY,
  TTYFS_GET_FASYNC,
  TTYFS_OPENED,
  TTYFS_SET_FASYNC,
  TTYFS_SET_OWNER,
} from '../../abi/preload-ioctls.js';
import {
  type Caller,
  get_user_int,
  type IoctlArg,
  put_user_int,
} from '../../linux/kernel/caller.js';
import { f_setown } from '../../linux/kernel/fcntl.js';
import type { File } from '../../linux/kernel/file.js';
import type { Kernel } from '../../linux/kernel/kernel.js';
import { get_current_tty, tty_open_proc_set_tty } from '../../linux/tty/tty_jobctrl.js';
import type { OpenFile } from '../open-files.js';

interface Call {
  readonly kernel: Kernel;
  readonly opened: OpenFile;
  readonly arg: IoctlArg;
  readonly caller: Caller;
}

function fileOf(opened: OpenFile): File {
  if (opened.kind !== 'device') throw errno('ENOTTY');
  return opened.file;
}

function getFasync({ opened, arg }: Call): void {
  put_user_int(arg, fileOf(opened).fasync ? 1 : 0);
}

function setFasync({ opened, arg, caller }: Call): void {
  const file = fileOf(opened);
  const on = get_user_int(arg) !== 0;
  if (on !== Boolean(file.fasync)) file.f_op.fasync(file, on, caller);
  put_user_int(arg, file.f_owner?.pgrp ?? 0);
}

function setOwner({ kernel, opened, arg, caller }: Call): void {
  const file = fileOf(opened);
  const bytes = Buffer.from(arg.copy_from_user(8));
  const type = F_OWNER_TYPES.at(bytes.readUInt32LE(0));
  const id = bytes.readInt32LE(4);
  if (!type || id < 0) throw errno('EINVAL');
  f_setown(file, id === 0 ? undefined : kernel.processes.findOwner?.(caller, { type, id }));
}

function getCtty({ kernel, arg, caller }: Call): void {
  const tty = get_current_tty(kernel, caller);
  if (!tty) throw errno('ENXIO');
  put_user_int(arg, tty.index);
}

export const PRELOAD_CALLS: ReadonlyMap<number, (call: Call) => void> = new Map([
  [TTYFS_GET_FASYNC, getFasync],
  [TTYFS_SET_FASYNC, setFasync],
  [TTYFS_SET_OWNER, setOwner],
  [TTYFS_OPENED, ({ opened, caller }) => tty_open_proc_set_tty(fileOf(opened), caller)],
  [TTYFS_GET_CTTY, getCtty],
]);
