/** What the set-up scripts do as root, under sudo, and for a user who may not install. */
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
  rmSync(join(bin, 'fusermount3'));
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

test('the services of the daemons that tests use are masked before apt can start them', async () => {
  for (const name of ['systemctl', 'apt-get']) mock(name, `echo "$*" >> ${checkout}/done`);
  // The script looks in these folders too, whatever the PATH.
  const script = `
    mount -t tmpfs none /usr/sbin; mount -t tmpfs none /sbin
    PATH=${bin} scripts/system-packages.sh system; cat done`;
  expect(await output(run(inUserWorld(['bash', '-ec', script]), { cwd: checkout }))).toMatch(
    /^.*mask gpsd.service gpsd.socket\n.*mask ser2net.service\n.*update\n.*install .* gpsd .*ser2net.*\n$/,
  );
});

test('the system tests tell an ordinary user at once that they need root', async () => {
  const setUp = [join(checkout, 'scripts/set-up.sh'), 'test:system'];
  expect(await run(asUser(['env', `PATH=${bin}`, ...setUp]))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^ttyfs: these tests need root; run: sudo .*\n$/),
  });
});
