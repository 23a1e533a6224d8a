/** /dev/cuse, and what to tell a user who cannot make devices through it. */
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { TtyfsError } from '../../base/errors.js';

const PATH = '/dev/cuse';

function modprobe(...options: string[]): boolean {
  const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin:/run/current-system/sw/bin' };
  return spawnSync('modprobe', [...options, 'cuse'], { env, stdio: 'ignore' }).status === 0;
}

/** Each open is the connection of one new device, which lasts until its close. */
export function openCuseDevice(): number {
  try {
    return openSync(PATH, 'r+');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const cure =
      code === 'EMFILE'
        ? "each port takes a descriptor, so raise 'ulimit -n'"
        : "install your distribution's cuse module and run 'modprobe cuse', or use the default " +
          'transport; a container needs --device /dev/cuse -v /dev:/dev';
    throw new TtyfsError(`${PATH} cannot be opened (${code}): ${cure}`);
  }
}

/** Throws the cure unless devices can be made. With `load`, it loads the module if need be. */
export function checkCuse({ load }: { load: boolean }): void {
  if (process.geteuid?.() !== 0) {
    throw new TtyfsError('--transport cuse makes devices in /dev, which needs root: use sudo');
  }
  if (!existsSync(PATH)) {
    if (load) modprobe();
    else if (modprobe('--dry-run')) return;
  }
  closeSync(openCuseDevice());
}
