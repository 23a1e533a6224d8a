/** What the tests of the command's refusals share. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { mountsUnder, type Result, tempDir, ttyfs } from '../support/mount.js';

export function expectRefusal({ status, stdout, stderr }: Result, words: string, wanted = 1) {
  expect(stderr).toMatch(/^ttyfs: \P{Cc}+\n$/u);
  expect(stderr).toContain(words);
  expect({ status, stdout }).toEqual({ status: wanted, stdout: '' });
}

/** `prepare` puts something in the place of the default folder, and `ttyfs mount` leaves it alone. */
export async function expectFolderRefused(words: string, prepare: (path: string) => void) {
  const work = tempDir();
  prepare(join(work, 'ttyfs'));
  expectRefusal(await ttyfs(['mount'], { env: { TMPDIR: work } }), words);
  expect(readdirSync(work)).toEqual(['ttyfs']);
  expect(mountsUnder(work)).toEqual([]);
}
