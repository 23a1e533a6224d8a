/** The rights of a root server's children. */
import { lstatSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mount, output, tempDir, USER } from '../support/mount.js';
import { wires } from './support.js';

test("under sudo, far ends have the invoking user's rights and no more", async () => {
  const [home, roots] = [tempDir(USER), tempDir()];
  writeFileSync(join(roots, 'private'), '', { mode: 0o640 });
  writeFileSync(
    join(home, 'who.mjs'),
    `export default (line) => line.on('pins', ({ dtr }) =>
      dtr && line.write([process.getuid(), process.geteuid(), process.getgroups()] + '\\n'))`,
  );
  const env = { SUDO_UID: `${USER.uid}`, SUDO_GID: `${USER.gid}` };
  const program = 'exec:echo $(id -u) $(id -G) $USER $(stat -c %u $(tty))';
  const board = await mount(['--raw', ...wires(program, 'device:who.mjs', 'pty:link')], {
    env,
    cwd: home,
  });
  const said = await output(board.sh('for n in 0 1; do read -r x <tty/ttyS$n; echo "$x"; done'));
  expect(said).toBe('65534 65534 nobody 65534\r\n65534,65534,65534\n');
  expect([lstatSync, statSync].map((stat) => stat(join(home, 'link')).uid)).toEqual([
    USER.uid,
    USER.uid,
  ]);

  for (const far of ['pty:link', 'device:private', 'replay:private', 'rules:private']) {
    const { stderr } = await board.ttyfs(['wire', `ttyS3=${far}`], { cwd: roots });
    expect(stderr).toContain('(permission denied)');
  }
  expect(readdirSync(roots)).toEqual(['private']);
});
