/** Finds the control socket of a mount. Not for the process that serves it, which would deadlock. */
import { execFile } from 'node:child_process';
import { lstat, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, printable, quoted, TtyfsError } from '../../base/errors.js';
import { findMount } from '../../fuse/mount-point.js';
import { CONTROL_LINK } from './protocol.js';

interface Link {
  readonly target: string;
  readonly uid: number;
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

function notYours(name: string): TtyfsError {
  return new TtyfsError(`${name} is another user's; run this as its owner or as root`);
}

/** Why the server of the mount called `name` cannot be reached, and the cure. */
export function unreachable(name: string, error: unknown): TtyfsError {
  switch (codeOf(error)) {
    case 'EACCES':
      return notYours(name);
    case 'ENOTCONN':
    case 'ECONNABORTED':
    case 'ECONNREFUSED':
      return new TtyfsError(`the server of ${name} has died; start it again with 'ttyfs mount'`);
    case 'ENOENT':
      return new TtyfsError(`the control socket of ${name} is gone; mount it again`);
    default:
      return new TtyfsError(`cannot reach ${name} (${printable(messageOf(error))}); try again`);
  }
}

/** FUSE keeps even root out of an ordinary user's mount, so root has to look as that user. */
async function readLinkAsOwner(dir: string): Promise<Link | undefined> {
  const real = await realpath(dir).catch(async () =>
    join(await realpath(dirname(dir)), basename(dir)),
  );
  const { ours, uid, gid } = findMount(real) ?? {};
  if (!ours || uid === undefined || gid === undefined) return undefined;
  const args = ['-n', '--', join(real, CONTROL_LINK)];
  const options = { uid, gid, cwd: '/', env: { PATH: '/usr/bin:/bin' } };
  return { target: (await promisify(execFile)('readlink', args, options)).stdout, uid };
}

async function readLink(dir: string): Promise<Link> {
  const path = join(dir, CONTROL_LINK);
  try {
    return { target: await readlink(path), uid: (await lstat(path)).uid };
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EINVAL'].includes(codeOf(error) ?? '')) {
      const cure = "start one with 'ttyfs mount', or name it with --dir or TTYFS_DIR";
      throw new TtyfsError(`no ttyfs is mounted at ${quoted(dir)}; ${cure}`);
    }
    const asRoot = codeOf(error) === 'EACCES' && process.geteuid?.() === 0;
    const link = asRoot && (await readLinkAsOwner(dir).catch(() => undefined));
    if (link) return link;
    throw unreachable(quoted(dir), error);
  }
}

/** Anybody can make a link in a shared folder, so it counts only if it leads to its owner's socket. */
export async function locateSocket(dir: string): Promise<string> {
  const { target, uid } = await readLink(dir);
  const me = process.geteuid?.();
  if (me !== 0 && me !== uid) throw notYours(quoted(dir));
  const socket = await lstat(target).catch((error: unknown) => {
    throw unreachable(quoted(dir), error);
  });
  if (socket.isSocket() && socket.uid === uid) return target;
  throw new TtyfsError(`${quoted(dir)} is not a ttyfs mount; name one with --dir or TTYFS_DIR`);
}
