/** The refusals that it takes root to provoke. */
import { chownSync, lchownSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bash, inUserWorld, run, STRANGER, tempDir } from '../support/mount.js';
import { expectFolderRefused, expectRefusal } from './support.js';

// prettier-ignore
test.each<[string, (path: string) => void]>([
  ['belongs to another user (uid 1)', (path) => { mkdirSync(path); chownSync(path, STRANGER.uid, 0); }],
  ["is another user's link", (path) => { symlinkSync(tempDir(), path); lchownSync(path, STRANGER.uid, 0); }],
])('a default folder that %s is refused', expectFolderRefused);

test.each([
  ['mount -t tmpfs none .; ttyfs mount "$PWD"', 'is busy: tmpfs is mounted there'],
  ['mount -t tmpfs none .; ttyfs unmount "$PWD"', 'is a mount of tmpfs; use umount'],
  [
    'mount -t tmpfs none /dev; ttyfs mount tty',
    "/dev/fuse cannot be opened (ENOENT): run 'sudo modprobe fuse'",
  ],
])('%s is refused', async (script, words) => {
  const cwd = tempDir();
  expectRefusal(await run(inUserWorld(bash(script)), { cwd }), words);
  expect(readdirSync(cwd)).toEqual([]);
});
