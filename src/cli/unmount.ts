/** `ttyfs unmount`. */
import type { Command } from 'commander';
import { printable, quoted, TtyfsError } from '../base/errors.js';
import { detachMount, findMount } from '../fuse/mount-point.js';
import { createLog } from '../host/log.js';
import { invokingOwner } from '../host/owner.js';
import { ControlClient } from '../server/control/client.js';
import { realFolder, serverState } from '../server/mount-folder.js';
import { addDirOption, DIR_HELP, mountDir } from './options.js';

async function unmount(dir: string): Promise<void> {
  const path = realFolder(dir, invokingOwner());
  const mount = findMount(path);
  if (!mount) {
    throw new TtyfsError(
      `no ttyfs is mounted at ${quoted(dir)}; name its folder, or set TTYFS_DIR`,
    );
  }
  if (!mount.ours) {
    throw new TtyfsError(
      `${quoted(dir)} is a mount of ${printable(mount.type)}; use umount for it`,
    );
  }
  const state = await serverState(path, mount);
  if (state === 'dead') return detachMount(path);
  if (state === 'silent') {
    const cure = "if it was stopped, as by Ctrl-Z, continue it with 'fg' or 'kill -CONT'";
    createLog().warn(`waiting for the server (${mount.source}), which does not answer; ${cure}`);
  }
  await (await ControlClient.find(path)).stop();
  // The server could not unmount, or was killed before it did.
  if (findMount(path)?.source === mount.source) await detachMount(path);
}

export function define(command: Command): void {
  addDirOption(command.argument('[DIR]', DIR_HELP)).action(
    (given: string | undefined, options: { dir?: string }) => {
      if (given !== undefined && options.dir !== undefined) {
        throw new TtyfsError('the folder is named twice; give DIR or --dir');
      }
      return unmount(mountDir(given ?? options.dir));
    },
  );
}
