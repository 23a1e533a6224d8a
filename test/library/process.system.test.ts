/** The library in a process of another user, and in one that has no /dev. */
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asUser, output, ROOT, run, tempDir, USER } from '../support/mount.js';
import { node, QUIET } from './script.js';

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
