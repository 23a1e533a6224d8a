// The library in a process of its own, imported by the package's name.
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { findMount } from '../../src/fuse/mount-point.js';
import { asUser, mountsUnder, output, ROOT, run, start, tempDir, USER } from '../support/mount.js';

const node = (script) => [process.execPath, '--input-type=module', '-e', script];
const QUIET = { status: 0, stderr: '' };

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

test('an ordinary user runs node-serialport against a device, on two boards at once', async () => {
  const script = `
    import { once } from 'node:events';
    import { SerialPort } from 'serialport';
    import { mount } from 'ttyfs';
    const tellBaud = (line) => line.on('data', () => line.write(String(line.settings.baud / 2400)));
    const boards = await Promise.all([1, 2].map(() => mount({ wire: { ttyS0: tellBaud } })));
    for (const [i, board] of boards.entries()) {
      const port = new SerialPort({ path: board.path('ttyS0'), baudRate: 2400 * (i + 1) });
      port.write('?');
      console.log(process.getuid(), String(await once(port, 'data')));
      await new Promise((resolve) => port.close(resolve));
      await board.unmount();
    }`;
  const tmp = tempDir(USER);
  const result = await run(asUser(['env', '-C', ROOT, `TMPDIR=${tmp}`, ...node(script)]));
  expect(result).toMatchObject({ ...QUIET, stdout: `${USER.uid} 1\n${USER.uid} 2\n` });
  expect(readdirSync(tmp)).toEqual([]);
});

test('with no addon and no /dev/fuse the virtual board works, and mount says why it cannot', async () => {
  const copy = tempDir();
  const filter = (path) => !path.startsWith(join(ROOT, 'dist/native/linux-'));
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true, filter });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  mkdirSync(join(copy, 'tmp'));
  const script = `
    import { mount } from 'ttyfs';
    import { createBoard } from 'ttyfs/virtual';
    const port = await (await createBoard({ raw: true })).open('ttyS2');
    await port.write('hello');
    console.log(String(await port.read({ count: 5 })));
    await mount().catch((error) => console.log(error.name, error.message));`;
  const hideDev = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs none /dev && : >/dev/null && exec "$@"',
    'sh',
  ];
  const printed = await output(
    run([...hideDev, ...node(script)], { cwd: copy, env: { TMPDIR: join(copy, 'tmp') } }),
  );
  expect(printed).toMatch(/^hello\nTtyfsError .*(addon|\/dev\/fuse).*\n$/);
  expect(readdirSync(join(copy, 'tmp'))).toEqual([]);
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
