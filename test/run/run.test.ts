/** `ttyfs run` as a wrapper of a command: status, streams, drain and what it leaves behind. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bash, mount, mountsUnder, output, run, sh, tempDir, ttyfs } from '../support/mount.js';
import { copyOfPackage, EXCHANGE, underRun } from './support.js';

const RECORDING = join(import.meta.dirname, 'modem.jsonl');

test('prints nothing of its own, passes streams and status on, and leaves nothing', async () => {
  const TMPDIR = tempDir();
  const script = `cat; ${EXCHANGE}; echo "$TTYFS_DIR" >&2; exit 7`;
  const result = await run(underRun(script, '--raw'), { env: { TMPDIR }, input: 'in\n' });
  expect(result).toMatchObject({ status: 7, stdout: 'in\nhello\n' });
  expect(result.stderr).toMatch(new RegExp(`^${TMPDIR}/ttyfs-run-\\w+/tty\n$`));
  expect(mountsUnder(TMPDIR)).toEqual([]);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('passes arguments as they are, also without --', async () => {
  const words = ['--raw', '$HOME', 'a b', '', '--', '--help', '"; exit'];
  const printed = await output(ttyfs(['run', 'printf', '[%s]', ...words]));
  expect(printed).toBe(words.map((word) => `[${word}]`).join(''));
});

test("hands on the caller's descriptors, and none of its own", async () => {
  const list = `sh -c 'ls /proc/$$/fd' 3</etc/passwd 9> >(cat) 40</dev/null`;
  expect(await output(sh(`ttyfs run -- ${list}`))).toBe(await output(sh(list)));
});

test.each([
  [['sh', '-c', 'kill -SEGV $$'], 139, /^$/],
  [['no-such-program'], 127, /^ttyfs: 'no-such-program' is not found; .*\n$/],
  [['/etc/passwd'], 126, /^ttyfs: '\/etc\/passwd' cannot be run \(permission denied\); .*\n$/],
])('%j ends with %i', async (argv, status, stderr) => {
  const result = await ttyfs(['run', '--', ...argv]);
  expect(result.status).toBe(status);
  expect(result.stderr).toMatch(stderr);
});

test.each([
  [['--ports', '257', '--', 'echo', 'ran'], /--ports/],
  [['--wire', 'ttyS9=loop', '--', 'echo', 'ran'], /ttyS9/],
  [['--dir', '/etc', '--', 'echo', 'ran'], /no ttyfs is mounted at '\/etc'/],
  [['--dir', '/etc', '--raw', '--', 'echo', 'ran'], /--raw cannot change the running mount/],
  [['--raw'], /COMMAND/],
])('refuses %j in one line, and leaves nothing', async (args, cause) => {
  const TMPDIR = tempDir();
  const { status, stdout, stderr } = await ttyfs(['run', ...args], { env: { TMPDIR } });
  expect([status === 0, stdout]).toEqual([false, '']);
  expect(stderr).toMatch(/^ttyfs: .*\n$/);
  expect(stderr).toMatch(cause);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('output that is still on the line reaches a reader that was left behind', async () => {
  const script = `
    exec 3<$TTYFS_DIR/ttyS1
    head -n100 <&3 &
    seq 100 >$TTYFS_DIR/ttyS0`;
  const result = await run(underRun(script, '--raw'));
  const lines = Array.from({ length: 100 }, (_, n) => `${n + 1}\n`).join('');
  expect(result).toMatchObject({ status: 0, stdout: lines, stderr: '' });
});

test('runs side by side, and inside one another, each have their own ports', async () => {
  const words = ['a', 'b', 'c'];
  const runs = words.map((word) => output(run(underRun(EXCHANGE.replace('hello', word), '--raw'))));
  expect(await Promise.all(runs)).toEqual(words.map((word) => `${word}\n`));
  const inner = `OUTER=$TTYFS_DIR ttyfs run -- sh -c 'stat -c %F:%d $OUTER/ttyS0 $TTYFS_DIR/ttyS0'`;
  const lines = (await output(run(underRun(inner)))).trim().split('\n');
  expect(lines.map((line) => line.split(':')[0])).toEqual(Array(2).fill('character special file'));
  expect(lines[0]).not.toBe(lines[1]);
});

test('a difference from a recording fails the run', async () => {
  const options = ['--raw', '--wire', `ttyS0=replay:${RECORDING}`];
  const saying = (text: string) => run(underRun(`printf '${text}' >$TTYFS_DIR/ttyS0`, ...options));
  const [same, other] = await Promise.all([saying('AT\\r'), saying('AX\\r')]);
  expect(same.status).toBe(0);
  expect(other.status).toBe(1);
  expect(other.stderr).toMatch(/^ttyfs: .*offset 1\b.*\n$/);
});

test('a daemon that the command starts stays a descendant of the server', async () => {
  const script = `
    orphan=$(sh -c 'sleep 30 >&- 2>&- & echo $!')
    test $(ps -o ppid= -p $orphan) = $PPID && echo adopted
    kill $orphan`;
  expect(await output(run(underRun(script)))).toBe('adopted\n');
});

describe('--dir', () => {
  test('joins a mount, also from inside it and through a link, and leaves it running', async () => {
    const board = await mount(['--raw']);
    await output(board.sh('ln -s tty link'));
    const joined = underRun(`test -c ttyS0; echo $TTYFS_DIR; ${EXCHANGE}`, '--dir', '../link');
    expect(await output(run(joined, { cwd: board.dir }))).toBe(`${board.dir}\nhello\n`);
    expect(await output(board.sh('stty -F tty/ttyS0 speed'))).toBe('9600\n');
  });

  test('has each process admit the server, as Yama requires', async () => {
    const board = await mount();
    const script = 'echo $$; (echo $BASHPID); sh -c "echo \\$\\$"';
    const strace = ['strace', '-f', '-qq', '-e', 'trace=prctl', '-o', 'calls'];
    const pids = await output(board.run([...strace, ...underRun(script, '--dir', board.dir)]));
    const calls = readFileSync(join(board.work, 'calls'), 'utf8');
    expect(pids).toMatch(/^(\d+\n){3}$/);
    for (const pid of pids.trim().split('\n')) {
      expect(calls).toMatch(
        new RegExp(`^${pid} +prctl\\(PR_SET_PTRACER, ${board.server.pid}`, 'm'),
      );
    }
  });

  test('fails on a difference that comes during the run, and on no earlier one', async () => {
    const board = await mount(['--raw', '--wire', `ttyS0=replay:${RECORDING}`]);
    const joined = (script: string) => run(underRun(script, '--dir', board.dir));
    const wrong = await joined("printf 'AX\\r' >$TTYFS_DIR/ttyS0");
    expect(wrong.status).toBe(1);
    expect(wrong.stderr).toMatch(/^ttyfs: .*offset 1\b.*\n$/);
    expect(await joined('true')).toMatchObject({ status: 0, stderr: '' });
  });
});

test('works from a folder whose name LD_PRELOAD cannot hold', async () => {
  const { main } = copyOfPackage('a b:c');
  const TMPDIR = tempDir();
  const argv = [main, 'run', '--', ...bash('test -c $TTYFS_DIR/ttyS0')];
  expect(await run(argv, { env: { TMPDIR } })).toMatchObject({ status: 0, stderr: '' });
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('with nothing compiled it runs on fuse-native, and refuses --dev', async () => {
  const { main, root } = copyOfPackage('plain', { native: false });
  const start = [main, 'run', '--raw', '--transport', 'fuse-native'];
  writeFileSync(join(root, 'job'), `${EXCHANGE.replace('head -n1', 'head -c6')}; exit 3`);
  expect(await run([...start, 'sh', join(root, 'job')])).toMatchObject({
    status: 3,
    stdout: 'hello\n',
  });
  const refused = await run([...start, '--dev', 'echo', 'ran']);
  expect(refused).toMatchObject({ status: 1, stdout: '' });
  expect(refused.stderr).toMatch(/--dev needs the launcher.*npm run build/);
});
