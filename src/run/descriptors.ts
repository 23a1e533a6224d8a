/** The descriptors that the caller left open for the command, as with `3>log`. */
import { lstatSync, readdirSync, readlinkSync } from 'node:fs';

const OWNER_WRITE = 0o200;

interface Descriptor {
  readonly fd: number;
  readonly target: string;
  readonly writes: boolean;
}

function describe(name: string): Descriptor | [] {
  const path = `/proc/self/fd/${name}`;
  try {
    const writes = (lstatSync(path).mode & OWNER_WRITE) !== 0;
    return { fd: Number(name), target: readlinkSync(path), writes };
  } catch {
    return []; // It was the one that listed the folder.
  }
}

/**
 * Node makes the low ones close-on-exec as it starts, so they have to be passed by number. Its own
 * are those of its event loops: anonymous ones, and pipes of which it holds both ends. Call this
 * before anything else is opened.
 */
export function inheritedDescriptors(): number[] {
  const open = readdirSync('/proc/self/fd').flatMap(describe);
  const isNodes = ({ target, writes }: Descriptor): boolean =>
    target.startsWith('anon_inode:') ||
    (target.startsWith('pipe:') &&
      open.some((other) => other.target === target && other.writes !== writes));
  return open.filter((each) => each.fd <= 2 || !isNodes(each)).map(({ fd }) => fd);
}
