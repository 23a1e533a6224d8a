/** `ttyfs run` for another user, and under sudo. */
import { expect, test } from 'vitest';
import { asUser, bash, output, run, USER } from '../support/mount.js';
import { EXCHANGE, underRun } from './support.js';

test('an ordinary user gets ports that take ioctls, and leaves nothing', async () => {
  const script = `
    TMPDIR=$HOME ttyfs run --raw -- bash -ec '${EXCHANGE}; stty speed <&3; test -c /dev/fd/3; id -u'
    ls -A; ! grep "$HOME" /proc/self/mountinfo`;
  const result = await run(asUser(bash(script)));
  expect(result).toMatchObject({ status: 0, stdout: `hello\n9600\n${USER.uid}\n`, stderr: '' });
});

test('under sudo the command is root, and the nodes are the invoking user’s', async () => {
  const env = { SUDO_UID: `${USER.uid}`, SUDO_GID: `${USER.gid}` };
  const printed = await output(run(underRun('id -u; stat -c %u $TTYFS_DIR/ttyS0'), { env }));
  expect(printed).toBe(`0\n${USER.uid}\n`);
});
