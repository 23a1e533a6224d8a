/** Opens the file of a real port, unless it is one of this board's own. */
import { closeSync, fstatSync, openSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { O_NOCTTY, O_NONBLOCK, O_PATH, O_RDWR } from '../../abi/fcntl.js';
import { quoted, TtyfsError } from '../../base/errors.js';
import { loadAddon } from '../../native/addon.js';
import type { Job } from '../plumbing/child/job.js';
import { causeOf, jobPath } from '../plumbing/child/owner.js';

const CURES: Record<string, string> = {
  ENOENT: 'plug it in, or look for its name in /dev/serial/by-id',
  EACCES: "the mount's owner needs the right to it, which the group dialout usually gives",
  EBUSY: 'close the program that has it',
};

/** The process that serves the file of `fd`, if that is on a ttyfs mount. */
function serverOf(fd: number): number | undefined {
  const id = /^mnt_id:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1];
  const mount = new RegExp(`^${id} .* - fuse\\.ttyfs ttyfs:(\\d+) `, 'm');
  const pid = mount.exec(readFileSync('/proc/self/mountinfo', 'latin1'))?.[1];
  return pid === undefined ? undefined : Number(pid);
}

/** Under CUSE the mount has a link to each device. The number also tells a copy of the node. */
function isOwnDevice(fd: number, { mountDir }: Job): boolean {
  const node = fstatSync(fd);
  if (mountDir === undefined || !node.isCharacterDevice()) return false;
  return readdirSync(mountDir, { withFileTypes: true })
    .filter((entry) => entry.isSymbolicLink() && entry.name.startsWith('tty'))
    .some(
      ({ name }) => statSync(join(mountDir, name), { throwIfNoEntry: false })?.rdev === node.rdev,
    );
}

/** The descriptor does not block. What is checked is what is opened, whatever a link does meanwhile. */
export function openPortFile(job: Job): number {
  const path = jobPath(job);
  let place: number | undefined;
  try {
    place = openSync(path, O_PATH);
    const server = serverOf(place);
    if (server === undefined ? isOwnDevice(place, job) : server === process.ppid) {
      throw new TtyfsError(
        `${quoted(path)} is a port of this board; to join two of its ports, write ttyS0=ttyS1`,
      );
    }
    // Another board's server reaches into this process for the ioctls of the modem lines.
    if (server !== undefined) loadAddon().allowPtraceBy(server);
    return openSync(`/proc/self/fd/${place}`, O_RDWR | O_NOCTTY | O_NONBLOCK);
  } catch (error) {
    if (error instanceof TtyfsError) throw error;
    const cure = CURES[(error as NodeJS.ErrnoException).code ?? ''] ?? "give a serial port's path";
    throw new TtyfsError(`cannot open ${quoted(path)} (${causeOf(error)}); ${cure}`);
  } finally {
    if (place !== undefined) closeSync(place);
  }
}
