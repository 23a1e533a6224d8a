import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  bash,
  mount,
  mountsUnder,
  output,
  PYTHON,
  ROOT,
  run,
  sh,
  start,
  tempDir,
  type TestMount,
  ttyfs,
} from '../support/mount.js';

const HELLO = '(echo hello > "$TTYFS_DIR/ttyS0"; sed 1q) < "$TTYFS_DIR/ttyS1"';

/** A `cat` that has the port open. */
async function reader(board: TestMount, port: string) {
  const cat = board.start(bash(`exec < tty/${port}; echo open >&2; exec cat`));
  await cat.waitFor('open');
  return cat;
}

test('mount.sh, cat and echo do the main job', async () => {
  const dir = join(tempDir(), 'tty');
  const server = start([join(ROOT, 'mount.sh'), dir, '--raw']);
  await server.waitFor('Stop with');
  expect(readFileSync(`/proc/${server.pid}/cmdline`, 'utf8')).toContain('dist/cli/main.js');
  const cat = start(bash('exec < ttyS1; echo open >&2; exec cat'), { cwd: dir });
  await cat.waitFor('open');
  await output(sh('echo hello > ttyS0', { cwd: dir }));
  await cat.waitFor('hello\n');
  expect(await cat.stop('SIGINT')).toMatchObject({ signal: 'SIGINT', stdout: 'hello\n' });
  expect(await server.stop('SIGINT')).toMatchObject({ status: 0 });
  expect(existsSync(dir)).toBe(false);
});

test('the server prints its nodes and their wiring', async () => {
  const { dir, server } = await mount([], { env: { SHELL: '/bin/sh' } });
  // The warnings depend on this machine's kernel.
  const printed = server.stdout().replace(/^Warning: .*\n/gm, '');
  expect(printed.replaceAll(dir, 'DIR').split('\n')).toEqual([
    'DIR/ttyS0  null modem to ttyS1',
    'DIR/ttyS1  null modem to ttyS0',
    'DIR/ttyS2  loopback plug',
    'DIR/ttyS3  no cable',
    'In another terminal: . DIR/activate',
    'Try: (echo hello > DIR/ttyS0; sed 1q) < DIR/ttyS1',
    'Stop with Ctrl-C, or: ttyfs unmount DIR',
    '',
  ]);
  expect(readdirSync(dir)).toEqual([
    'activate',
    'activate.fish',
    'proc',
    'sys',
    'ttyS0',
    'ttyS1',
    'ttyS2',
    'ttyS3',
  ]);
});

test.each([
  ['tty', []],
  ['bus', ['--wire', 'ttyS1=bus:a', '--wire', 'ttyS3=bus:a']],
  ['lone', ['--ports', '1', '--wire', 'ttyS0=bus:a']],
  ['unwired', ['--ports', '1']],
  ['empty', ['--ports', '0']],
  ["it's $(a), b", ['--raw', '--wire', 'ttyS3=loop']],
  ['new\nline\x1b/é', ['--raw', '--transport', 'fuse-native']],
])(
  'the lines that it offers work as printed, in a folder named %j, with %j',
  async (name, args) => {
    const work = tempDir();
    const server = start(['ttyfs', 'mount', join(work, name), ...args], {
      env: { SHELL: '/bin/sh' },
    });
    await server.waitFor('Stop with');
    const [, activate, example, unmount] =
      /^In another terminal: (.*)\nTry: (.*)\nStop with Ctrl-C, or: (.*)$/m.exec(server.stdout())!;
    expect(await sh(`${activate}\n${example}`)).toMatchObject({ stdout: 'hello\n', stderr: '' });
    await output(sh(unmount));
    expect(readdirSync(work)).toEqual([]);
    expect((await server.exited).status).toBe(0);
  },
);

test('the options shape the board', async () => {
  const board = await mount(
    '--ports 6 --wire ttyS5=ttyS0 --raw --baud 115200 --clock 1843200 --speed max'.split(' '),
  );
  expect(board.server.stdout()).toMatch(
    /ttyS0 +null modem to ttyS5\n.*ttyS1 +no cable\n.*ttyS2 +no cable/,
  );
  const settings = await output(
    board.sh('stty -F tty/ttyS5 -a; cat tty/sys/class/tty/ttyS5/uartclk'),
  );
  expect(settings).toMatch(/^speed 115200 baud.* -icanon .* -echo .*\n1843200\n$/s);
});

describe.each(['direct', 'fuse-native'])('with %s', (transport) => {
  const options = ['--raw', '--transport', transport];

  test.each(['SIGINT', 'SIGTERM', 'SIGHUP'] as const)(
    '%s ends the server and its readers cleanly',
    async (signal) => {
      const board = await mount(options);
      const cat = await reader(board, 'ttyS1');
      const { status, stderr } = await board.server.stop(signal);
      expect(status).toBe(0);
      expect(stderr).not.toContain('bug');
      await cat.exited;
      expect(existsSync(board.dir)).toBe(false);
    },
  );

  test('an umount from outside ends the server', async () => {
    const board = await mount(options);
    await output(board.run(['umount', board.dir]));
    expect((await board.server.exited).status).toBe(0);
    expect(mountsUnder(board.work)).toEqual([]);
  });

  test('after SIGKILL readers return, and the next mount recovers', async () => {
    const board = await mount(options);
    const cat = await reader(board, 'ttyS1');
    await board.server.stop('SIGKILL');
    expect((await cat.exited).status).toBe(1);
    const next = board.start(['ttyfs', 'mount', ...options]);
    await next.waitFor('Stop with');
    expect(next.stderr()).toContain('cleared the mount that a killed server left');
    expect(mountsUnder(board.work)).toEqual([board.dir]);
    expect(await output(board.sh(HELLO))).toBe('hello\n');
  });

  test('unmount lets a closed port drain to its reader', async () => {
    const board = await mount([...options, '--baud', '2400']);
    const cat = await reader(board, 'ttyS1');
    await output(board.sh('printf %0201d 7 > tty/ttyS0; ttyfs unmount'));
    expect(mountsUnder(board.work)).toEqual([]);
    expect((await cat.exited).stdout).toBe('7'.padStart(201, '0'));
  });
});

test('closing its terminal ends the server cleanly', async () => {
  const script = `
import os, pty
pid, terminal = pty.fork()
if pid == 0: os.execvp('ttyfs', ['ttyfs', 'mount', 'tty'])
seen = b''
while b'Stop with' not in seen: seen += os.read(terminal, 999)
os.close(terminal)
print(os.waitpid(pid, 0)[1], os.listdir())`;
  expect(await output(run([PYTHON, '-c', script], { cwd: tempDir() }))).toBe('0 []\n');
});

test('unmount says so while it waits for a server that is stopped', async () => {
  const board = await mount();
  board.server.child.kill('SIGSTOP');
  const unmount = board.start(['ttyfs', 'unmount']);
  await unmount.waitFor('does not answer').finally(() => board.server.child.kill('SIGCONT'));
  await output(unmount.exited);
  expect(mountsUnder(board.work)).toEqual([]);
});

test('a second signal cuts short a drain that is stuck', async () => {
  const board = await mount();
  await output(board.sh('stty -F tty/ttyS3 crtscts; echo held > tty/ttyS3'));
  board.server.child.kill('SIGINT');
  await board.server.waitFor('waiting for closed ports');
  expect((await board.server.stop('SIGINT')).status).toBe(0);
  expect(mountsUnder(board.work)).toEqual([]);
});

test('unmount clears what a killed server left', async () => {
  const board = await mount();
  await board.server.stop('SIGKILL');
  await output(ttyfs(['unmount', '--dir', board.dir]));
  expect(mountsUnder(board.work)).toEqual([]);
});

test('a folder that was there stays, also behind a link', async () => {
  const work = tempDir();
  mkdirSync(join(work, 'real'));
  symlinkSync('real', join(work, 'link'));
  const script = 'ttyfs mount link --daemon >&2; ls real/ttyS0; ttyfs unmount link; ls . real';
  expect(await output(sh(script, { cwd: work }))).toBe('real/ttyS0\n.:\nlink\nreal\n\nreal:\n');
});

test('of servers that start together on one folder, one serves it', async () => {
  const work = tempDir();
  const results = await Promise.all([1, 2].map(() => ttyfs(['mount', work, '--daemon'])));
  expect(results.map(({ status }) => status).sort()).toEqual([0, 1]);
  expect(mountsUnder(work)).toEqual([work]);
  await output(ttyfs(['unmount', work]));
});

describe('--daemon', () => {
  test('returns with usable nodes in the default folder, and holds no pipe', async () => {
    const work = tempDir();
    const options = { cwd: work, env: { TMPDIR: work } };
    const printed = await output(
      ttyfs(['mount', '--daemon', '--wire', 'ttyS0=ttyS1', '--wire', 'ttyS2=pty:here'], options),
    );
    expect(await output(sh(HELLO, { env: { TTYFS_DIR: join(work, 'ttyfs') } }))).toBe('hello\n');
    expect(readdirSync(work)).toEqual(['here', 'ttyfs']);
    await output(ttyfs(['unmount'], options));
    expect(readdirSync(work)).toEqual([]);
    const [, pid] = /process (\d+)/.exec(printed)!;
    await expect
      .poll(async () => (await sh(`ps -o stat= ${pid}`)).stdout, { timeout: 20_000 })
      .toMatch(/^(Z|$)/);
  });

  test('goes on logging to a file', async () => {
    const script =
      'ttyfs mount tty --daemon >&2 2>log; echo x > tty/ttyS0; ttyfs unmount tty; cat log';
    expect(await output(sh(script, { cwd: tempDir() }))).toContain('ttyS1 were lost');
  });
});
