/** Makes the child the mount's owner, and finds the owner's paths. */
import { accessSync, constants, realpathSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { messageOf, quoted, TtyfsError } from '../../../base/errors.js';
import { expandHome } from '../../../host/paths.js';
import type { Job } from './job.js';

/** Node's types leave out `initgroups`, and make the others optional for Windows' sake. */
const posix = process as Required<NodeJS.Process> & { initgroups(uid: number, gid: number): void };

/** Gives up root for good, if the server runs under sudo. */
export function becomeOwner({ uid, gid }: Job['owner']): void {
  if (posix.getuid() === uid) return;
  try {
    posix.initgroups(uid, gid);
  } catch {
    posix.setgroups([gid]); // The user has no name, and so no other groups.
  }
  posix.setgid(gid);
  posix.setuid(uid);
  for (const name of ['HOME', 'USER', 'LOGNAME', 'SHELL', 'MAIL']) delete process.env[name];
  try {
    const { homedir, username, shell } = userInfo();
    const SHELL = shell ?? '/bin/sh';
    Object.assign(process.env, { HOME: homedir, USER: username, LOGNAME: username, SHELL });
  } catch {
    process.env.HOME = '/';
  }
}

/** Follows links as far as `path` exists. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === '/' ? path : join(realPath(dirname(path)), basename(path));
  }
}

/** The job's argument as an absolute path. A shell leaves the `~` in `pty:~/link` for us. */
export function absolutePath({ argument, cwd }: Job): string {
  return resolve(cwd, expandHome(argument));
}

/** `real` is where `path` leads. */
export function checkOutside({ mountDir }: Job, path: string, real: string): void {
  if (mountDir !== undefined && `${real}/`.startsWith(`${mountDir}/`)) {
    throw new TtyfsError(`${quoted(path)} is inside the mount; give a path outside it`);
  }
}

/** The absolute path, if it is outside the mount. Only a child may ask. */
export function jobPath(job: Job): string {
  const path = absolutePath(job);
  checkOutside(job, path, realPath(path));
  return path;
}

/** Such as "permission denied". */
export function causeOf(error: unknown): string {
  const { errno = 0 } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** Where the job's code runs: its folder, or `/` if that is gone or only root may enter it. */
export function folderOf({ cwd }: Job): string {
  try {
    accessSync(cwd, constants.X_OK);
    return realpathSync(cwd);
  } catch {
    return '/'; // Whatever needs the folder will say so.
  }
}
