/** `ttyfs doctor` on a machine that lacks something. */
import { expect, test } from 'vitest';
import { run } from '../support/mount.js';
import { complaints, copyOfPackage } from './support.js';

test('names the cures for a missing addon and a missing fusermount3', async () => {
  const { main, root } = copyOfPackage('plain', { native: false });
  const result = await run([process.execPath, main, 'doctor'], { env: { PATH: '/nowhere' } });
  expect(result.status).toBe(1);
  expect(complaints(result)).toMatchObject({
    addon: expect.stringContaining(`'npm run build:native' in '${root}/'`),
    fusermount3: expect.stringMatching(/^warning: .*apt install fuse3/),
  });
});
