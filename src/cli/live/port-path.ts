/**
 * Turns a node's path into a port's name and its mount. Only links and the table of mounts are
 * read, since the node may be absent, or a real device.
 */
import { existsSync, lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { splitDeviceNumber } from '../../abi/dev.js';
import { quoted, TtyfsError } from '../../base/errors.js';
import { isPortName } from '../../board/description.js';
import { findMount, type MountEntry, visibleMounts } from '../../fuse/mount-point.js';
import { expandHome } from '../../host/paths.js';

const MAX_LINKS = 40;
/** The kernel gives no lower major to a driver that takes any free one, as CUSE does. */
const FIRST_DYNAMIC_MAJOR = 234;

export interface NamedPort {
  readonly name: string;
  /** Known if the port was given as a path. */
  readonly mount?: MountEntry;
}

/** The whole of the mount that `part` is bound from. */
function wholeOf(part: MountEntry, mounts: MountEntry[]): MountEntry | undefined {
  return mounts.find(({ root, device }) => root === '/' && device === part.device);
}

/** The mount whose ports `ttyfs run --dev` shows in /dev, if this is its namespace. */
function mountBehindDev(mounts: MountEntry[]): MountEntry | undefined {
  if (findMount('/dev')?.type !== 'tmpfs') return undefined;
  const node = mounts.find(({ dir, root }) => dirname(dir) === '/dev' && root !== '/');
  if (node) return wholeOf(node, mounts);
  // With no port left to tell by, the sign is the other folder that --dev covers.
  if (findMount('/sys/class/tty')?.type !== 'tmpfs') return undefined;
  return mounts.find(({ dir }) => dir === process.env.TTYFS_DIR);
}

/** A port that is a device of the host's has the device's number in its mount's sys/. */
function portWithDevice(rdev: number, mounts: MountEntry[]): NamedPort | undefined {
  const [major, minor] = splitDeviceNumber(rdev);
  if (major < FIRST_DYNAMIC_MAJOR) return undefined;
  const entryIn = ({ dir }: MountEntry): string => `${dir}/sys/dev/char/${major}:${minor}`;
  const mount = mounts.find((each) => each.root === '/' && existsSync(entryIn(each)));
  return mount && { name: basename(readlinkSync(entryIn(mount))), mount };
}

function follow(start: string): NamedPort | undefined {
  const mounts = visibleMounts();
  for (let links = 0, path = start; links < MAX_LINKS; links++) {
    const [folder, name] = [realpathSync.native(dirname(path)), basename(path)];
    const real = join(folder, name);
    const bound = mounts.find(({ dir }) => dir === real);
    if (bound) return { name: basename(bound.root), mount: wholeOf(bound, mounts) };
    const mount = mounts.find(({ dir, root }) => dir === folder && root === '/');
    if (mount) return { name, mount };
    const entry = lstatSync(real, { throwIfNoEntry: false });
    if (!entry && folder === '/dev') return { name, mount: mountBehindDev(mounts) };
    if (entry?.isCharacterDevice()) return portWithDevice(entry.rdev, mounts);
    if (!entry?.isSymbolicLink()) break;
    const target = readlinkSync(real);
    path = isAbsolute(target) ? target : `${folder}/${target}`;
  }
  return undefined;
}

/** Undefined unless `text` is the path of a node, present or not. */
export function portAtPath(text: string): NamedPort | undefined {
  try {
    const port = follow(expandHome(text));
    return port?.mount && isPortName(port.name) ? port : undefined;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall) return undefined;
    throw error;
  }
}

/** A word that is neither a name nor a link is left for the server, which lists its ports. */
export function namedPort(text: string): NamedPort {
  const port = isPortName(text) ? undefined : portAtPath(text);
  if (port || !text.includes('/')) return port ?? { name: text };
  throw new TtyfsError(
    `${quoted(text)} is not a port of a ttyfs mount; give a name such as ttyS0, or DIR/ttyS0`,
  );
}
