/** Finds, checks and makes the folder that a server mounts on, and clears a dead server's mount. */
import { execFile } from 'node:child_process';
import {
  lchownSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmdirSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { printable, quoted, TtyfsError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { detachMount, findMount, type MountEntry } from '../fuse/mount-point.js';
import type { Owner } from '../host/owner.js';

const MAX_LINKS = 40;
/** A server that is silent for this long is stopped or busy, but a dead one fails at once. */
const ANSWER_MS = 3000;
const ANOTHER = 'choose an empty folder of your own';

export type ServerState = 'alive' | 'silent' | 'dead';

export interface MountFolder {
  /** Real and absolute. */
  readonly path: string;
  /** Removes the folders that had to be made, as far as they are empty. */
  release(): void;
}

function refusal(dir: string, cause: string, cure = ANOTHER): TtyfsError {
  return new TtyfsError(`${quoted(dir)} ${cause}; ${cure}`);
}

/** A failed file call as a refusal. */
function explained(dir: string, error: unknown): unknown {
  const { code, message } = error as NodeJS.ErrnoException;
  if (!code) return error;
  return refusal(dir, `cannot be used (${printable(/^\w+: ([^,]*)/.exec(message)?.[1] ?? code)})`);
}

function isOwn(uid: number | undefined, owner: Owner): boolean {
  return uid === owner.uid || uid === process.geteuid?.();
}

function realParent(path: string): string {
  try {
    return realpathSync.native(dirname(path));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    return join(realParent(dirname(path)), basename(dirname(path)));
  }
}

/**
 * The real path of `dir`, which need not exist, found without a look into a mount that is there.
 * Anybody can plant a link in a shared temporary folder, so another user's is not followed.
 */
export function realFolder(dir: string, owner: Owner): string {
  let path = resolve(dir);
  try {
    for (let links = 0; links < MAX_LINKS; links++) {
      path = join(realParent(path), basename(path));
      const entry = findMount(path) ? undefined : lstatSync(path, { throwIfNoEntry: false });
      if (!entry?.isSymbolicLink()) return path;
      if (entry.uid !== 0 && !isOwn(entry.uid, owner))
        throw refusal(path, "is another user's link");
      path = resolve(dirname(path), readlinkSync(path));
    }
  } catch (error) {
    throw explained(dir, error);
  }
  throw refusal(dir, 'is a loop of links');
}

/** Asks through a child, which can be ended if no answer comes, as the user whom FUSE lets in. */
export function serverState(path: string, { uid, gid }: MountEntry): Promise<ServerState> {
  const options = {
    ...(process.geteuid?.() === 0 && uid !== 0 && { uid, gid }),
    cwd: '/',
    env: { PATH: process.env.PATH, LC_ALL: 'C' },
    timeout: ANSWER_MS,
    killSignal: 'SIGKILL' as const,
  };
  return new Promise((resolve) => {
    execFile('stat', ['-f', '--', path], options, (error, _stdout, stderr) => {
      if (/(not connected|connection abort)\n$/i.test(stderr)) resolve('dead');
      else resolve(error?.killed ? 'silent' : 'alive');
    });
  });
}

export function alreadyMounted(path: string): TtyfsError {
  const cure = "end it with 'ttyfs unmount', or choose another folder";
  return refusal(path, 'is busy: a ttyfs is mounted there', cure);
}

async function clearDeadMounts(path: string, owner: Owner, log: Log): Promise<void> {
  for (let mount; (mount = findMount(path));) {
    if (!mount.ours) throw refusal(path, `is busy: ${printable(mount.type)} is mounted there`);
    if (!isOwn(mount.uid, owner)) {
      const cure = `end it with 'sudo ttyfs unmount', or ${ANOTHER}`;
      throw refusal(path, "is busy: another user's ttyfs is mounted there", cure);
    }
    if ((await serverState(path, mount)) !== 'dead') throw alreadyMounted(path);
    await detachMount(path);
    log.info(`cleared the mount that a killed server left at ${quoted(path)}`);
  }
}

/** Adds each folder that it makes to the start of `made`. */
function makeFolders(path: string, owner: Owner, made: string[]): void {
  if (lstatSync(path, { throwIfNoEntry: false })) return;
  makeFolders(dirname(path), owner, made);
  try {
    mkdirSync(path, 0o755);
  } catch (error) {
    // Somebody was quicker. Whose it is gets checked next.
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return;
    throw error;
  }
  made.unshift(path);
  if (owner.uid !== process.geteuid?.()) lchownSync(path, owner.uid, owner.gid);
}

function checkFolder(path: string, owner: Owner): void {
  const entry = lstatSync(path);
  if (!entry.isDirectory()) throw refusal(path, 'is not a folder');
  if (!isOwn(entry.uid, owner)) throw refusal(path, `belongs to another user (uid ${entry.uid})`);
  const [first] = readdirSync(path);
  if (first === undefined) return;
  throw refusal(
    path,
    `is not empty: a mount would hide ${quoted(first)}`,
    'empty it, or choose another folder',
  );
}

export async function claimFolder(dir: string, owner: Owner, log: Log): Promise<MountFolder> {
  const path = realFolder(dir, owner);
  await clearDeadMounts(path, owner, log);
  const made: string[] = [];
  function release(): void {
    try {
      for (const folder of made.splice(0)) rmdirSync(folder);
    } catch {
      // It has come into other use, and so have those above it.
    }
  }
  try {
    makeFolders(path, owner, made);
    checkFolder(path, owner);
  } catch (error) {
    release();
    throw explained(path, error);
  }
  return { path, release };
}
