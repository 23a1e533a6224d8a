// What the server's children may do, and that none outlives it.
import {
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash, mount, output, tempDir, ttyfs } from '../support/mount.js';
import { eventually, hasText, isAlive, wires } from './support.js';

function descendants(pid) {
  const parentOf = (other) => {
    try {
      return /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${other}/status`, 'utf8'))[1];
    } catch {
      return undefined;
    }
  };
  const children = readdirSync('/proc').filter((it) => /^\d/.test(it) && parentOf(it) === `${pid}`);
  return children.flatMap((child) => [child, ...descendants(child)]);
}

/** A program that is still starting closes its libraries while we look. */
function openFiles(pid) {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch (error) {
      if (error.code === 'ENOENT') return [];
      throw error;
    }
  });
}

test.each(['direct', 'fuse-native'])(
  'over %s no child has /dev/fuse, and SIGKILL of the server leaves no child and no link',
  async (transport) => {
    const board = await mount(['--transport', transport, '--raw', '--wire', 'ttyS3=loop']);
    const inWork = (name) => join(board.work, name);
    writeFileSync(
      inWork('stuck.mjs'),
      `import { writeFileSync } from 'node:fs';
      export default (line) => line.on('pins', () => {
        writeFileSync('stuck', '\\n');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      })`,
    );
    const stubborn = 'exec:trap "" HUP; sleep 100 & echo >started; exec sleep 100';
    for (const [line, far] of [stubborn, 'pty:link', 'device:stuck.mjs'].entries()) {
      await output(board.ttyfs(['wire', `ttyS${line}=${far}`]));
    }
    board.start(bash('exec sleep 100 3<tty/ttyS0 4<tty/ttyS2'));
    await eventually(() => hasText(inWork('started')) && hasText(inWork('stuck')));

    const children = descendants(board.server.pid);
    expect(children.length).toBeGreaterThanOrEqual(5);
    expect(children.flatMap(openFiles)).not.toContain('/dev/fuse');
    process.kill(board.server.pid, 'SIGKILL');
    await eventually(() => !children.some(isAlive));
    expect(lstatSync(inWork('link'), { throwIfNoEntry: false })).toBeUndefined();
  },
);

test('a LINK, MODULE or FILE inside the mount is refused, also by way of a link', async () => {
  const board = await mount();
  await output(board.sh('ln -s tty alias'));
  for (const far of ['pty:tty/link', 'device:alias/ttyS0', 'replay:tty/ttyS1']) {
    const { stderr } = await board.ttyfs(['wire', `ttyS3=${far}`]);
    expect(stderr).toContain('is inside the mount; give a path outside it');
  }
  const dir = join(tempDir(), 'tty');
  const { stderr } = await ttyfs(['mount', dir, ...wires(`pty:${dir}/link`)]);
  expect([stderr.includes('is inside the mount'), existsSync(`${dir}/link`)]).toEqual([
    true,
    false,
  ]);
});

test('a program may be wired from inside the mount, and use its other ports', async () => {
  const board = await mount(['--raw', '--wire', 'ttyS2=loop']);
  const program =
    'test $TTYFS_DIR = $PWD && exec 3<>ttyS2; echo round >&3; read x <&3; echo $x trip';
  await output(board.ttyfs(['wire', `ttyS0=exec:${program}`], { cwd: board.dir }));
  expect(await output(board.sh('read -r x <tty/ttyS0; echo "$x"'))).toBe('round trip\r\n');
});
