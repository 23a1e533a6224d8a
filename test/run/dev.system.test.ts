/** `ttyfs run --dev`. No test opens anything in /dev before it has seen that the node is ours. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { asUser, bash, MAIN, mount, output, PYTHON, run, start, USER } from '../support/mount.js';
import { compile, inDev } from './support.js';

const LIST = `${PYTHON} -m serial.tools.list_ports -q | grep ttyS | xargs`;

let serialport: string;
beforeAll(async () => void (serialport = await compile('serialport.c', '-lserialport')));

describe.each([
  ['root', (argv: string[]) => argv, 0],
  ['an ordinary user', asUser, USER.uid],
])('as %s', (_, as, uid) => {
  test('the ports are in /dev, /sys and /proc, for real programs', async () => {
    const script = `
      id -u
      ${LIST}
      ${serialport} /dev/ttyS2 | grep -v '^/dev/tty[^S]' | sort | xargs
      stat -c '%F %t:%T' /dev/ttyS1
      cat /sys/class/tty/ttyS1/dev; ls /proc/tty/driver
      exec 3</dev/ttyS1; echo hello >/dev/ttyS0; head -n1 <&3; tty <&3; stty speed <&3`;
    const ports = '/dev/ttyS0 /dev/ttyS1 /dev/ttyS2 /dev/ttyS3';
    expect(await run(as(inDev(script, '--raw')))).toMatchObject({
      stderr: '',
      stdout: [
        uid,
        ports,
        `${ports} round`,
        'character special file 4:41',
        '4:65',
        'PXA serial',
        'hello',
        '/dev/ttyS1',
        '9600\n',
      ].join('\n'),
    });
  });

  test('probe and remove show as soon as they return, and no real port takes their place', async () => {
    const script = `
      show() { echo /dev/ttyS* /sys/class/tty/ttyS*; }
      exec 3</dev/ttyS0
      ttyfs remove ttyS0; show
      ttyfs probe ttyS7; show
      ttyfs probe ttyS0; ours ttyS0 ttyS7; stty -F /dev/ttyS0 speed
      echo pxa2xx-uart.1 >$TTYFS_DIR/sys/bus/platform/drivers/pxa2xx-uart/unbind
      while [[ $(show) == *ttyS1* ]]; do sleep 0.05; done
      ${LIST}`;
    expect(await run(as(inDev(script, '--ports', '2')))).toMatchObject({
      stderr: '',
      stdout: [
        '/dev/ttyS1 /sys/class/tty/ttyS1',
        '/dev/ttyS1 /dev/ttyS7 /sys/class/tty/ttyS1 /sys/class/tty/ttyS7',
        '9600',
        '/dev/ttyS0 /dev/ttyS7\n',
      ].join('\n'),
    });
  });

  test('the rest of /dev works', async () => {
    const script = `
      ls /dev /sys/class/tty | grep -v ^ttyS
      echo gone >/dev/null; head -c4 /dev/urandom | wc -c; cat <(echo fd)
      rm $(mktemp /dev/shm/ttyfs-test-XXXXXX)
      ${PYTHON} -c 'import os; a, b = os.openpty(); os.write(a, b"pty\\n"); print(open(os.ttyname(b)).readline())'`;
    const outside = await output(run(bash('ls /dev /sys/class/tty | grep -v ^ttyS')));
    expect(await output(run(as(inDev(script))))).toBe(`${outside}4\nfd\npty\n\n`);
  });
});

test('an ordinary user cannot make a file in the place of an absent port', async () => {
  const { stderr } = await run(asUser(inDev('test ! -e /dev/ttyS9; echo x >/dev/ttyS9')));
  expect(stderr).toContain('Permission denied');
});

test('a working folder of /dev is the new one', async () => {
  const script = 'test ttyS0 -ef $TTYFS_DIR/ttyS0 && echo ours';
  expect(await output(run(inDev(script), { cwd: '/dev' }))).toBe('ours\n');
});

test('nothing changes outside, also where mounts propagate', async () => {
  const machine = () => ({
    mounts: readFileSync('/proc/self/mountinfo', 'utf8').match(/ \/(dev|sys|proc)\S* /g),
    nodes: readdirSync('/dev').map((name) => [
      name,
      /^ttyS/.test(name) && statSync(`/dev/${name}`).ino,
    ]),
    ttys: readdirSync('/sys/class/tty'),
  });
  const before = machine();
  // Cut off from the machine first, and only then shared.
  const shared = ['unshare', '--mount', '--propagation', 'private'];
  const wrapper = bash('mount --make-rshared /; exec "$0" "$@"');
  const job = start([...shared, ...wrapper, ...inDev('ttyfs probe ttyS9; echo ready; cat')]);
  await job.waitFor('ready');
  const around = readFileSync(`/proc/${job.pid}/mountinfo`, 'utf8');
  expect(around.match(/ \/(dev|sys|proc)\S* /g)?.sort()).toEqual(before.mounts?.toSorted());
  expect(machine()).toEqual(before);
  job.child.stdin.end();
  expect((await job.exited).status).toBe(0);
});

test('with --dir it follows the mount that it joins', async () => {
  const board = await mount(['--ports', '2']);
  const job = start(inDev('echo /dev/ttyS*; read; echo /dev/ttyS*', '--dir', board.dir));
  await job.waitFor('\n');
  await output(board.sh('ttyfs remove ttyS0; ttyfs probe ttyS5'));
  job.child.stdin.end('\n');
  expect(await output(job.exited)).toBe('/dev/ttyS0 /dev/ttyS1\n/dev/ttyS1 /dev/ttyS5\n');
});

test('without a namespace the command does not run', async () => {
  // The limit is that of a user namespace made for this test.
  const script = `echo 0 >/proc/sys/user/max_mnt_namespaces; exec ${MAIN} run --dev -- echo ran`;
  const { status, stdout, stderr } = await run(['unshare', '-Urm', ...bash(script)]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toMatch(
    /^ttyfs: --dev cannot make its namespace \(unshare: .*sudo sysctl .*user.max_mnt_namespaces=10000\n$/,
  );
});
