import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.js';
import { mount, output, ROOT, run, tempDir, ttyfs } from '../support/mount.js';
import { expectFolderRefused, expectRefusal } from './support.js';

test('--version and --help', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await output(ttyfs(['--version']))).toBe(`${version}\n`);
  expect(await output(run([join(ROOT, 'mount.sh'), '--version']))).toBe(`${version}\n`);
  const help = await output(ttyfs(['--help']));
  for (const [name] of COMMANDS) expect(help).toContain(`\n  ${name} `);
  expect(await output(ttyfs(['help', 'mount']))).toMatch(/--baud <N> .*default: 9600/);
  expect(await ttyfs([])).toMatchObject({ status: 2, stdout: '', stderr: help });
});

// prettier-ignore
test.each([
  ['monut', "unknown command 'monut' (did you mean mount?); see 'ttyfs --help'", 2],
  ['help monut', "unknown command 'monut'", 2],
  ['mount --rwa', "unknown option '--rwa' (did you mean --raw?); see 'ttyfs mount --help'", 2],
  ['mount --\x1b[2J\n', "unknown option '--\\x1b[2J\\x0a'", 2],
  ['mount --baud', "option '--baud <N>' argument missing", 2],
  ['mount a b', 'too many arguments', 2],
  ['mount ', "the folder's name is empty", 1],
  ['mount --baud 0x10', "--baud '0x10' is not a number; give a rate such as 115200", 1],
  ['mount --baud 1000000', 'from 15 to 921600, or use --usb or --clock', 1],
  ['mount --baud 9600,9N1', "'9600,9N1' are not line settings; write 115200 or 9600,7E1", 1],
  ['mount --baud 9600,8N1.5', 'give 1 or 2 stop bits, or 5 data bits', 1],
  ['run --parity even -- true', "there is no option '--parity'; give the framing with the rate, as in --baud 9600,8E1", 2],
  ['mount --parity=even', "there is no option '--parity'", 2],
  ['record', "there is no command 'record'; use 'ttyfs run --record ttyS0=FILE", 2],
  ['mount --speed 3000000', '(--baud sets the baud rate)', 1],
  ['mount --ports 257', 'from 0 to 256', 1],
  ['mount --speed 0', 'give max, or a number above 0', 1],
  ['mount --transport nfs', 'give direct, cuse or fuse-native', 1],
  ['mount --wire ttyS0', 'write PORT=FAR', 1],
  ['mount --wire ttyS0=ttyS9', "there is no port 'ttyS9'", 1],
  ['mount --wire ttyS0=lop', "'lop' is not a far end; give one of ttySN, loop", 1],
  ['mount --wire ttyS0=ttyS1 --wire ttyS1=loop', 'ttyS1 is already wired', 1],
  ['mount a/b/c --daemon --wire ttyS9=loop', "there is no port 'ttyS9'", 1],
  ['mount --board none.yaml', "cannot read the board file 'none.yaml'", 1],
  ['unmount', 'no ttyfs is mounted at', 1],
])('%j is refused, and leaves nothing', async (line, words, status) => {
  const work = tempDir();
  expectRefusal(await ttyfs(line.split(' '), { cwd: work, env: { TMPDIR: work } }), words, status);
  expect(readdirSync(work)).toEqual([]);
});

test.each([
  ['ttyS0: ttyS1\n  ttyS1: loop', 'board.yaml:4: cables.ttyS1: ttyS1 is already wired'],
  ['ttyS7: loop', "board.yaml:3: cables.ttyS7: there is no port 'ttyS7'"],
  ['ttyS0: replay:none', 'board.yaml:3: cables.ttyS0: '],
])('the cable %j of a board file is refused with its place', async (cables, words) => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'board.yaml'), `version: 1\ncables:\n  ${cables}`);
  expectRefusal(await ttyfs(['mount', 'tty', '--board', 'board.yaml'], { cwd }), words);
});

// prettier-ignore
test.each<[string, (path: string) => void]>([
  ['is not a folder', (path) => writeFileSync(path, '')],
  ["is not empty: a mount would hide 'kept'", (path) => mkdirSync(join(path, 'kept'), { recursive: true })],
  ['is a loop of links', (path) => symlinkSync(path, path)],
])('a default folder that %s is refused', expectFolderRefused);

test('a live mount is left alone, also while its server is stopped', async () => {
  const board = await mount();
  expectRefusal(
    await board.ttyfs(['mount']),
    "a ttyfs is mounted there; end it with 'ttyfs unmount'",
  );
  board.server.child.kill('SIGSTOP');
  const refused = await board.ttyfs(['mount']).finally(() => board.server.child.kill('SIGCONT'));
  expectRefusal(refused, 'a ttyfs is mounted there');
  expect(readdirSync(board.dir)).toContain('ttyS0');
});
