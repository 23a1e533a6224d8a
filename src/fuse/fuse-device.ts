/** /dev/fuse, and what to tell a user who cannot mount through it. */
import { openSync } from 'node:fs';
import { quoted, TtyfsError } from '../base/errors.js';

/** Node opens close-on-exec, so the server's death is the last close, which frees every client. */
export function openFuseDevice(): number {
  try {
    return openSync('/dev/fuse', 'r+');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new TtyfsError(
      code === 'EACCES'
        ? "this user may not open /dev/fuse: run 'sudo chmod 666 /dev/fuse', or use sudo"
        : `/dev/fuse cannot be opened (${code}): run 'sudo modprobe fuse', ` +
            'or give the container --device /dev/fuse',
    );
  }
}

const CURES: [cause: RegExp, cure: string][] = [
  [/not installed/, "install it (Debian: 'apt install fuse3'), or use sudo"],
  [/allow_other/, "a node's mode lets other users in, so add that line or use sudo"],
  [/write access|ENOENT|ENOTDIR|No such file/, 'choose an empty folder of your own'],
];
const LAST_CURE = 'use sudo, or give the container --cap-add SYS_ADMIN and no AppArmor profile';

export function mountFailure(dir: string, cause: string): TtyfsError {
  const cure = CURES.find(([pattern]) => pattern.test(cause))?.[1] ?? LAST_CURE;
  return new TtyfsError(`cannot mount on ${quoted(dir)} (${cause}): ${cure}`);
}
