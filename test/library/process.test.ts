// The library in a process of its own, imported by the package's name.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { findMount } from '../../src/fuse/mount-point.js';
import { mountsUnder, output, ROOT, run, start, tempDir } from '../support/mount.js';
import { node, QUIET } from './script.js';

const MOUNT_AND_HOLD = `
  import { openSync, readSync } from 'node:fs';
  import { mount } from 'ttyfs';
  const board = await mount({ raw: true });
  const fd = openSync(board.path('ttyS0'), 'r');
  console.log(board.dir);`;

async function expectGone(tmp, server) {
  await vi.waitFor(() => {
    expect([...mountsUnder(tmp), ...readdirSync(tmp)]).toEqual([]);
    if (server) expect(existsSync(`/proc/${server}/fd/0`)).toBe(false);
  }, 30_000);
}

test('a script that never unmounts ends, prints nothing, and leaves nothing', async () => {
  const tmp = tempDir();
  const result = await run(node(MOUNT_AND_HOLD), { cwd: ROOT, env: { TMPDIR: tmp } });
  expect(result).toMatchObject({ ...QUIET, stdout: expect.stringMatching(`^${tmp}/\\S+\n$`) });
  await expectGone(tmp);
});

test.each(['SIGKILL', 'SIGINT'])(
  '%s to the whole job, in a blocked read, leaves nothing',
  async (signal) => {
    const tmp = tempDir();
    const script = `${MOUNT_AND_HOLD} readSync(fd, Buffer.alloc(1));`;
    const parent = start(node(script), { cwd: ROOT, env: { TMPDIR: tmp } });
    await parent.waitFor('\n');
    const server = findMount(parent.stdout().trim()).source.split(':')[1];
    expect(await parent.stop(signal)).toMatchObject({ signal, stderr: '' });
    await expectGone(tmp, server);
  },
);

test('a parent that dies while the server starts leaves nothing', async () => {
  const tmp = tempDir();
  const script = `
    import { watch } from 'node:fs';
    import { mount } from 'ttyfs';
    watch(process.env.TMPDIR, () => process.kill(process.pid, 'SIGKILL'));
    await mount();`;
  const result = await run(node(script), { cwd: ROOT, env: { TMPDIR: tmp } });
  expect(result).toMatchObject({ signal: 'SIGKILL', stderr: '' });
  await expectGone(tmp);
});

test('the vitest example passes', async () => {
  const tmp = tempDir();
  const vitest = [process.execPath, join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'];
  const env = { TMPDIR: tmp, NO_COLOR: '1' };
  const printed = await output(
    run([...vitest, '--testTimeout=30000'], { cwd: join(ROOT, 'examples/vitest'), env }),
  );
  expect(printed).toMatch(/Tests +4 passed \(4\)/);
  expect(mountsUnder(tmp)).toEqual([]);
});
