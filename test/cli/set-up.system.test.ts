/** What mount.sh does as root, under sudo, and for a user who may not install. */
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asUser, output, run, USER, inUserWorld } from '../support/mount.js';
import { bin, callsOf, checkout, mock } from './mock-checkout.js';

test('root gets a missing system package through apt', async () => {
  rmSync(join(bin, 'cc'));
  mock('apt-get', `echo "$*" >> ${checkout}/apt`);
  await callsOf();
  expect(readFileSync(join(checkout, 'apt'), 'utf8')).toMatch(/ update\n.* install .* gcc\n$/);
});

test('a user who may not install is given the command', async () => {
  const { status, stderr } = await run(asUser(['env', `PATH=${bin}`, join(checkout, 'mount.sh')]));
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: 'ttyfs: system packages are missing; run: sudo apt-get install fuse3\n',
  });
});

test("under sudo, all that is made in a user's checkout is that user's", async () => {
  const script = `
    chown -R ${USER.uid} .
    SUDO_UID=${USER.uid} SUDO_GID=${USER.gid} PATH=${bin} ./mount.sh >&2
    cat calls; find . ! -uid ${USER.uid}`;
  const printed = await output(run(inUserWorld(['bash', '-ec', script]), { cwd: checkout }));
  expect(printed).toBe('npm ci\ntsc\nnative\n');
});
