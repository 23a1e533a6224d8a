/**
 * The private folder that holds a server's socket. Its mode is all the access control there is:
 * only the mount's owner and root can get through it.
 */
import {
  chmodSync,
  chownSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  rmdirSync,
  unlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { messageOf, TtyfsError } from '../../base/errors.js';
import type { Owner } from '../../host/owner.js';

const SOCKET = 'ttyfs.sock';
/** sun_path, less its NUL. Node would cut a longer path short without a word. */
const MAX_PATH_BYTES = 107;

/** A folder's name holds its server's id, which only means something in one PID namespace. */
function namePrefix(): string {
  try {
    return `ttyfs-control-${/\d+/.exec(readlinkSync('/proc/self/ns/pid'))?.[0]}-`;
  } catch {
    return 'ttyfs-control-0-';
  }
}

/**
 * Makes the folder, and returns the path for the socket in it. /tmp comes first: it is short, and
 * under sudo the owner can reach it, which need not hold for root's own TMPDIR.
 */
export function makeSocketFolder(parents = ['/tmp', resolve(tmpdir())]): string {
  let problem = '';
  for (const parent of parents) {
    const prefix = join(parent, `${namePrefix()}${process.pid}-`);
    try {
      if (Buffer.byteLength(`${prefix}XXXXXX/${SOCKET}`) <= MAX_PATH_BYTES) {
        return join(mkdtempSync(prefix), SOCKET);
      }
      problem = `its path would be longer than ${MAX_PATH_BYTES} bytes`;
    } catch (error) {
      problem = messageOf(error);
    }
  }
  throw new TtyfsError(
    `cannot make the control socket (${problem}); set TMPDIR to a short, writable folder`,
  );
}

/** The folder goes last: until then the owner cannot put anything else in the socket's place. */
export function handOver(socketPath: string, owner: Owner): void {
  chmodSync(socketPath, 0o600);
  if (owner.uid === process.geteuid?.()) return;
  chownSync(socketPath, owner.uid, owner.gid);
  chownSync(dirname(socketPath), owner.uid, owner.gid);
}

/** Undefined if `action` fails, as when another server has been quicker. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Never recursive: root may be doing this in a folder that is somebody else's to fill. */
export function removeSocketFolder(socketPath: string): void {
  attempt(() => unlinkSync(socketPath));
  attempt(() => rmdirSync(dirname(socketPath)));
}

function isGone(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/** Removes the folders in `parent` that killed servers of this owner have left. */
export function sweepSocketFolders(parent: string, owner: Owner): void {
  const ours = new RegExp(`^${namePrefix()}([1-9]\\d{0,8})-\\w{6}$`);
  for (const name of attempt(() => readdirSync(parent)) ?? []) {
    const pid = ours.exec(name)?.[1];
    if (!pid || !isGone(Number(pid))) continue;
    const folder = attempt(() => lstatSync(join(parent, name)));
    if (folder?.isDirectory() && folder.uid === owner.uid) {
      removeSocketFolder(join(parent, name, SOCKET));
    }
  }
}
