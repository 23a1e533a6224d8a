import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { mount, output, sh, start, tempDir, type TestMount, ttyfs } from '../support/mount.js';
import { expectRefusal } from './support.js';

let board: TestMount;
let other: TestMount;
beforeAll(async () => {
  [board, other] = await Promise.all([mount(['--wire', 'ttyS2=loop']), mount()]);
  symlinkSync('tty/ttyS9', join(board.work, 'modem'));
  symlinkSync('tty', join(board.work, 'a=b'));
  symlinkSync('circle', join(board.work, 'circle'));
  mkdirSync(join(board.work, 'links'));
  symlinkSync('../modem', join(board.work, 'links/gps'));
});

/** A path wins over TTYFS_DIR, which names the other mount here. */
const beside = () => ({ cwd: board.work, env: { TTYFS_DIR: other.dir, HOME: board.work } });

async function port(name: string) {
  const { ports } = JSON.parse(await output(ttyfs(['status', board.dir, '--json'], beside())));
  return ports.find((each) => each.name === name);
}

test('a path names a port, also through links and while there is no node', async () => {
  await output(sh('ttyfs probe links/gps; ttyfs suspend modem', beside()));
  expect(await port('ttyS9')).toMatchObject({ state: 'suspended' });
  const script = `ttyfs resume "$PWD/tty/ttyS9" --dir a=b; cd tty; ttyfs remove ./ttyS9`;
  await output(sh(script, beside()));
  expect(await port('ttyS9')).toMatchObject({ state: 'removed' });
});

test('wire takes a path on both sides, and leaves a far end with a slash alone', async () => {
  await output(sh('ttyfs wire a=b/ttyS0=~/tty/ttyS1', beside()));
  expect(await port('ttyS0')).toMatchObject({ cable: { far: 'ttyS1' } });
  await output(sh("ttyfs unwire tty/ttyS1; ttyfs wire 'tty/ttyS0=exec:A=b /bin/cat'", beside()));
  expect(await port('ttyS0')).toMatchObject({ cable: { far: 'exec:A=b /bin/cat' } });
});

test('inject and sniff take a path', async () => {
  await output(ttyfs(['inject', 'tty/ttyS3', 'cts=on'], beside()));
  expect(await port('ttyS3')).toMatchObject({ pins: { cts: true } });
  const sniffer = start(['ttyfs', 'sniff', board.path('ttyS2')]);
  board.start([
    'sh',
    '-c',
    'exec 3<>tty/ttyS2; stty raw -echo <&3; while echo hello >&3; do sleep 0.2; done',
  ]);
  await sniffer.waitFor('hello');
  expect(await sniffer.stop()).toMatchObject({ status: 0 });
});

test.each(['/dev/null', 'circle/ttyS0', './circle', 'tty/proc', './tty', 'links/ttyS0'])(
  '%s is refused as a port',
  async (path) => {
    expectRefusal(await ttyfs(['remove', path], beside()), 'is not a port of a ttyfs mount');
  },
);

test('names that disagree about the mount are refused', async () => {
  const refused = async (words, ...args) => expectRefusal(await ttyfs(args, beside()), words);
  await refused('are different mounts', 'wire', `tty/ttyS3=${other.path('ttyS3')}`);
  await refused('leave --dir out', 'remove', 'tty/ttyS3', '--dir', other.dir);
  await refused('named twice', 'status', 'tty', '--dir', tempDir());
});
