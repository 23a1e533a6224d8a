/** Finds and removes mounts without the addon, and without a request to their server. */
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { printable, quoted, TtyfsError } from '../base/errors.js';

export const SUBTYPE = 'ttyfs';
export const MOUNT_TYPE = `fuse.${SUBTYPE}`;
/** The name that this process gives its mounts, by which it knows them from a successor's. */
export const OWN_SOURCE = `ttyfs:${process.pid}`;

export interface MountEntry {
  readonly dir: string;
  /** What it shows of its filesystem: `/`, unless it is a bind mount of a part. */
  readonly root: string;
  readonly type: string;
  /** Whether a ttyfs server, alive or dead, made it. */
  readonly ours: boolean;
  readonly source: string;
  /** The st_dev of its files, as MAJOR:MINOR. */
  readonly device: string;
  /** Who made it, if it is a FUSE mount. */
  readonly uid: number | undefined;
  readonly gid: number | undefined;
}

/** The table spells white space and backslashes in octal. */
function unescape(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, code: string) =>
    String.fromCharCode(parseInt(code, 8)),
  );
}

function entryOf(fields: string[]): MountEntry {
  const [type, source, options] = fields.slice(fields.indexOf('-', 6) + 1).map(unescape);
  const [uid, gid] = [/(?:^|,)user_id=(\d+)/, /(?:^|,)group_id=(\d+)/]
    .map((option) => option.exec(options)?.[1])
    .map((id) => (id ? Number(id) : undefined));
  const [root, dir] = fields.slice(3, 5).map(unescape);
  return { dir, root, type, ours: type === MOUNT_TYPE, source, device: fields[2], uid, gid };
}

function mountTable(): MountEntry[] {
  return readFileSync('/proc/self/mountinfo', 'utf8')
    .split('\n')
    .map((line) => line.split(' '))
    .filter((fields) => fields.length > 4)
    .map(entryOf);
}

/** The mounts of ttyfs, and of parts of it, that no later mount covers. */
export function visibleMounts(): MountEntry[] {
  const covers = (upper: MountEntry, { dir }: MountEntry): boolean =>
    `${dir}/`.startsWith(`${upper.dir}/`);
  return mountTable().filter(
    (mount, index, all) =>
      mount.ours && !all.slice(index + 1).some((later) => covers(later, mount)),
  );
}

/** The mounts at `dir`, a real absolute path, from the lowest up. */
export function findMounts(dir: string): MountEntry[] {
  return mountTable().filter((mount) => mount.dir === dir);
}

/** The topmost of them; undefined if `dir` is not a mount point. */
export function findMount(dir: string): MountEntry | undefined {
  return findMounts(dir).at(-1);
}

export function isOwnMount(dir: string): boolean {
  return findMount(dir)?.source === OWN_SOURCE;
}

/**
 * Runs the first of `programs` that is installed. Resolves to its complaint, or to undefined if it
 * succeeds. `socket` is where fusermount sends the descriptor of a new mount.
 */
async function runHelper(
  programs: string[],
  args: string[],
  socket?: number,
): Promise<string | undefined> {
  for (const program of programs) {
    const child = spawn(program, args, {
      stdio: ['ignore', 'ignore', 'pipe', socket ?? 'ignore'],
      env: { ...process.env, _FUSE_COMMFD: '3' },
    });
    let complaint = '';
    child.stderr?.on('data', (chunk: Buffer) => (complaint += chunk.toString()));
    const status = await new Promise<number | null | 'missing'>((resolve) => {
      child.on('error', () => resolve('missing')).on('close', resolve);
    });
    if (status === 0) return undefined;
    if (status !== 'missing') return printable(complaint.trim()) || `${program} failed`;
  }
  return `${programs[0]} is not installed`;
}

/** Runs the set-uid program through which an ordinary user mounts and unmounts. */
export function fusermount(args: string[], socket?: number): Promise<string | undefined> {
  return runHelper(['fusermount3', 'fusermount'], args, socket);
}

/** Takes the mount at `dir` out of the tree at once, also if it is busy or its server is dead. */
export async function detachMount(dir: string): Promise<void> {
  const complaint = await (process.geteuid?.() === 0
    ? runHelper(['umount', '/bin/umount'], ['--lazy', '--no-canonicalize', '-i', '--', dir])
    : fusermount(['-u', '-z', '--', dir]));
  // Somebody else may have been quicker, which is as good.
  if (complaint === undefined || !findMount(dir)) return;
  throw new TtyfsError(
    `cannot unmount ${quoted(dir)} (${complaint}): run 'umount --lazy' on it as root`,
  );
}
