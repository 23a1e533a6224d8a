/** `ttyfs unmount`. */
import type { Command } from 'commander';
import { printable, quoted, TtyfsError } from '../base/errors.js';
import { shellWord } from '../base/shell.js';
import { detachMount, findMount } from '../fuse/mount-point.js';
import { createLog } from '../host/log.js';
import { invokingOwner } from '../host/owner.js';
import { ControlClient } from '../server/control/client.js';
import { realFolder, serverState } from '../server/mount-folder.js';
import { mountsToChooseFrom } from './live/choose-mount.js';
import { addDirOption, DIR_HELP, givenDir, mountDir } from './options.js';

/** It never picks a mount itself, or a script that clears up twice would end an unrelated one. */
async function notMounted(given: string | undefined): Promise<TtyfsError> {
  const lines = (await mountsToChooseFrom(given)).map((dir) => `ttyfs unmount ${shellWord(dir)}`);
  const cure =
    lines.length > 0
      ? `name the one to end: ${printable(lines.join(', or '))}`
      : 'name its folder, or set TTYFS_DIR';
  return new TtyfsError(`no ttyfs is mounted at ${quoted(mountDir(given))}; ${cure}`);
}

async function unmount(given: string | undefined): Promise<void> {
  const dir = mountDir(given);
  const path = realFolder(dir, invokingOwner());
  const mount = findMount(path);
  if (!mount) throw await notMounted(given);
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
  addDirOption(command.argument('[DIR]', DIR_HELP), DIR_HELP).action((dir: string | undefined) =>
    unmount(givenDir(command, dir)),
  );
}
