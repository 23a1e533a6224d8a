// Runs the examples of the manual that work for any user who can open /dev/fuse.
import { expect, test } from 'vitest';
import { bash, output, ROOT, sh, start, tempDir } from '../support/mount.js';
import { blocksOf, checkExample, EXAMPLES } from './pages.js';

test.each(EXAMPLES.filter(({ system }) => !system))('the example at $place', checkExample);

test("the README's three terminals", async () => {
  const [mount, cat, echo] = blocksOf('README.md')[1].code.split('\n');
  const options = { cwd: ROOT, env: { HOME: tempDir() } };
  await start(bash(mount), options).waitFor(/^Stop with /m);
  const reader = start(bash(cat), options);
  // Bytes are lost until the reader has its port open, which raises DSR at the other end.
  await output(
    sh(`until grep -q '^0:.*DSR' ~/tty/proc/tty/driver/PXA*; do sleep 0.05; done`, options),
  );
  await output(sh(echo, options));
  await reader.waitFor('hello\n');
  expect(await reader.stop('SIGINT')).toMatchObject({ signal: 'SIGINT', stdout: 'hello\n' });
});
