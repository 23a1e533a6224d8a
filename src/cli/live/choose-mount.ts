/** Chooses among the user's mounts for a command that names none. */
import { lstat } from 'node:fs/promises';
import { join } from 'node:path';
import { printable, TtyfsError } from '../../base/errors.js';
import { shellWord } from '../../base/shell.js';
import { findMount, type MountEntry, visibleMounts } from '../../fuse/mount-point.js';
import { invokingOwner } from '../../host/owner.js';
import { CONTROL_LINK } from '../../server/control/protocol.js';
import { realFolder, serverState } from '../../server/mount-folder.js';
import { mountDir } from '../options.js';

/** Where `Scratch` puts the mount of a `ttyfs run` or of the library. It is theirs alone. */
const PRIVATE_MOUNT = /\/ttyfs-run-\w{6}\/tty$/;

async function isUsersLiveMount(mount: MountEntry): Promise<boolean> {
  const { uid } = invokingOwner();
  if (mount.uid !== uid && mount.uid !== 0) return false;
  const state = await serverState(mount.dir, mount);
  if (state === 'dead') return false;
  if (state === 'silent' || mount.uid !== 0) return mount.uid === uid;
  // Root may have made it for a user of sudo, which only the server knows.
  const link = await lstat(join(mount.dir, CONTROL_LINK)).catch(() => undefined);
  return link?.uid === uid;
}

function isMounted(dir: string): boolean {
  try {
    return findMount(realFolder(dir, invokingOwner()))?.ours ?? false;
  } catch (error) {
    if (error instanceof TtyfsError) return false;
    throw error;
  }
}

/** The folders of the user's mounts; none if a folder is named, or the default one is in use. */
export async function mountsToChooseFrom(given: string | undefined): Promise<string[]> {
  if (given !== undefined || process.env.TTYFS_DIR || isMounted(mountDir(given))) return [];
  // A bind mount shows the same board a second time.
  const boards = visibleMounts()
    .filter(({ root }) => root === '/')
    .filter((mount, index, all) => all.findIndex(({ device }) => device === mount.device) === index)
    .filter(({ dir }) => !PRIVATE_MOUNT.test(dir));
  const wanted = await Promise.all(boards.map(isUsersLiveMount));
  return boards.flatMap(({ dir }, index) => (wanted[index] ? dir : [])).sort();
}

export async function chooseMount(given: string | undefined): Promise<string> {
  const dirs = await mountsToChooseFrom(given);
  if (dirs.length <= 1) return dirs.at(0) ?? mountDir(given);
  const list = printable(dirs.map(shellWord).join(', '));
  throw new TtyfsError(
    `you have ${dirs.length} mounts (${list}); name one with --dir or TTYFS_DIR`,
  );
}
