/** A mount that lets other users in, which only root may make unless /etc/fuse.conf allows it. */
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mount, output, ROOT, tempDir } from '../support/mount.js';

test("a board file gives settings and modes, and its paths count from the file's folder", async () => {
  const folder = tempDir();
  const file = join(folder, 'board.yaml');
  writeFileSync(file, readFileSync(join(ROOT, 'test/board/fixtures/board-1.yaml')));
  const board = await mount(['--board', file, '--baud', '4800']);
  expect(await output(board.sh('cd tty; stat -c "%n %a" ttyS*'))).toBe(
    'ttyS0 600\nttyS1 660\nttyS4 600\nttyS5 600\n',
  );
  expect(await output(board.sh('stty -F tty/ttyS4 -a'))).toMatch(
    /^speed 4800 .*\nparenb -parodd -cmspar cs7 hupcl cstopb cread clocal crtscts/s,
  );
  expect(statSync(join(folder, 'console-é')).isCharacterDevice()).toBe(true);
});
