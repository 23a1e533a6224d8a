/** What an ordinary user meets on a distribution's kernel. Each cure is tried as it was printed. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { bash, output, PYTHON, ROOT, run, tempDir } from '../support/mount.js';
import { TESTER, useGuest } from '../support/vm/guest.js';

const YAMA = 'kernel.yama.ptrace_scope';
const STTY = 'stty -F "$TTYFS_DIR/ttyS0" speed';
const user = { user: TESTER };

/** Exits with 0 if its argument is a terminal. */
const staticProgram = join(tempDir(), 'isatty');
beforeAll(async () => {
  const input = 'int main(int c, char **v) { return !isatty(open(v[1], O_RDWR)); }';
  const headers = ['-include', 'fcntl.h', '-include', 'unistd.h'];
  await output(run(['cc', '-static', ...headers, '-o', staticProgram, '-xc', '-'], { input }));
});

const guest = useGuest();
const doctor = async (name: string) =>
  (await guest.sh('ttyfs doctor', user)).stdout
    .split('\n')
    .find((line) => line.includes(`  ${name}  `));

/** A mount in the tester's home that root serves. It has no warning, and stty works beside it. */
async function expectSudoCures() {
  const server = guest.start(bash('sudo env "PATH=$PATH" ttyfs mount ~/by-root'), user);
  await server.waitFor('Stop with');
  expect(server.stdout()).not.toContain('Warning');
  const script =
    'stty -F ~/by-root/ttyS0 speed; stat -c %U ~/by-root/ttyS0; ttyfs unmount ~/by-root';
  expect(await output(guest.sh(script, user))).toBe('9600\ntester\n');
}

test('at scope 0 there is no warning, and ioctls work', async () => {
  await guest.sysctl(YAMA, 0);
  const tty = await guest.mount([], user);
  expect(tty.server.stdout()).not.toContain('Warning');
  expect(await output(tty.sh(STTY))).toBe('9600\n');
});

describe("at scope 1, which is Ubuntu's", () => {
  test("the README's first screen works", async () => {
    await guest.sysctl(YAMA, 1);
    const block = /^```console\n(.*?)^```/ms.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))[1];
    const [mount, ...others] = block.split('\n').filter((line) => /^[^#]/.test(line));
    const server = guest.start(bash(mount), { ...user, cwd: ROOT });
    await server.waitFor('Stop with');

    const env = { TERM: 'vt102', PATH: `${join(process.execPath, '..')}:/usr/bin:/bin` };
    const terminal = guest.start(
      ['script', '-qec', `stty rows 24 cols 80\n${others.join('\n')}`, '/dev/null'],
      { ...user, env },
    );
    await terminal.waitFor('tester@');
    terminal.child.stdin.write('echo $((6 * 7))th\r');
    await terminal.waitFor('42th');
    await terminal.stop();
    expect((await server.stop('SIGINT')).stderr).not.toContain('EPERM');
  });

  test('the banner warns, and its cure and that of the log work', async () => {
    await guest.sysctl(YAMA, 1);
    const tty = await guest.mount([], user);
    const cure = /^Warning: Yama makes minicom.* first run: (.*)$/m.exec(tty.server.stdout())[1];
    expect((await tty.sh(STTY)).stderr).toContain('Operation not permitted');
    await tty.server.waitFor(`first run: ${cure}\n`);

    const programs = `${cure}
      ${STTY}
      env stat -c %F tty/ttyS0
      ${PYTHON} -c 'import serial; print(serial.Serial("tty/ttyS2").cts)'
      picocom --quiet --exit --baud 19200 tty/ttyS1; stty -F tty/ttyS1 speed
      node -e "new (require('${ROOT}/node_modules/serialport').SerialPort)(
        { path: 'tty/ttyS3', baudRate: 9600 }, (error) => (console.log(error), process.exit()))"`;
    expect(await output(tty.sh(programs))).toMatch(
      /^9600\ncharacter special file\nTrue\n\d+\nnull\n$/,
    );

    expect((await tty.sh(`${cure}; ${staticProgram} tty/ttyS0`)).status).toBe(1);
    await tty.server.waitFor('-- PROGRAM');
    const next = /static program.* with: (.*) PROGRAM$/m.exec(tty.server.stderr())[1];
    await output(tty.sh(`${next} ${staticProgram} tty/ttyS0`));
  });

  test("serial: reaches a 16550 and, after its hangup, another board's modem lines", async () => {
    await guest.sysctl(YAMA, 1);
    await output(guest.sh('chown tester /dev/ttyS1 /dev/ttyS2'));
    const other = await guest.mount(['--raw'], user);
    const script = `
import fcntl, os, serial, struct, subprocess, time
def eventually(what):
    while not what(): time.sleep(0.05)
near = serial.Serial(os.environ['TTYFS_DIR'] + '/ttyS0', 74880)
real, far = os.open('/dev/ttyS1', os.O_RDWR | os.O_NOCTTY), serial.Serial('/dev/ttyS2', 74880)
eventually(lambda: struct.unpack('40xI', fcntl.ioctl(real, 0x802c542a, bytes(44))) == (74880,))
data = bytes(range(256))
for a, b in (near, far), (far, near):
    a.write(data)
    print(b.read(256) == data)
near.dtr = False
eventually(lambda: struct.unpack('i', fcntl.ioctl(real, 0x5415, bytes(4)))[0] & 6 == 4)
os.unlink('port'); os.symlink('${other.path('ttyS2')}', 'port')
hang_up = 'import fcntl; fcntl.ioctl(0, 0x5437)'
subprocess.run(['sudo', '${PYTHON}', '-ISc', hang_up], stdin=real, check=True)
eventually(lambda: near.cts and not near.dsr)
near.dtr, near.rts = True, False
eventually(lambda: near.dsr and not near.cts)`;
    const command = 'ln -s /dev/ttyS1 port; ttyfs run --wire ttyS0=serial:port -- "$@"';
    const result = await guest.run([...bash(command), 'bash', PYTHON, '-Ic', script], user);
    expect([result.status, result.stdout], result.stderr).toEqual([0, 'True\nTrue\n']);
    expect(result.stderr).not.toContain('no modem lines');
  });

  test('ioctls work under run, also in a static program, and after a mount with sudo', async () => {
    await guest.sysctl(YAMA, 1);
    const script = `ttyfs run -- sh -ec '${STTY}; env -i ${staticProgram} "$TTYFS_DIR/ttyS0"'`;
    expect(await output(guest.sh(script, user))).toBe('9600\n');
    await expectSudoCures();
  });
});

test('at scope 2 the advice is sudo, which works, as does run --dev', async () => {
  await guest.sysctl(YAMA, 2);
  const { stderr } = await guest.sh(`ttyfs run -- sh -c '${STTY}'`, user);
  expect(stderr).toMatch(/no ptrace rights over the program: start ttyfs with sudo\n/);
  await expectSudoCures();
  expect(await output(guest.sh(`ttyfs run --dev -- sh -c '${STTY}'`, user))).toBe('9600\n');
});

test.each(['kernel.unprivileged_userns_clone', 'user.max_user_namespaces'])(
  'where %s refuses a namespace, the message names it alone, and its cure works',
  async (setting) => {
    await guest.sysctl(setting, 0);
    const script = `ttyfs run --dev -- sh -c 'test /dev/ttyS0 -ef "$TTYFS_DIR/ttyS0"'`;
    const cure = /; run: (.*)\n$/.exec((await guest.sh(script, user)).stderr)[1];
    expect(cure.replace(/=\d+$/, '')).toBe(`sudo sysctl ${setting}`);
    await output(guest.sh(`${cure}; ${script}`, user));
  },
);

test('at scope 3 only CUSE is advised, and it works', async () => {
  await guest.sysctl(YAMA, 3);
  const tty = await guest.mount();
  expect((await tty.sh(STTY)).stderr).toContain('Operation not permitted');
  expect((await guest.sh(`sysctl ${YAMA}=1`)).stderr).toContain('Invalid argument');
  const advice = [/^Warning: .*/m.exec(tty.server.stdout())[0], await doctor('ptrace (run)')];
  for (const line of advice) {
    expect(line).toContain('so use --transport cuse, as root');
    expect(line).not.toMatch(/sudo|activate|run: /);
  }
  expect(await output(guest.sh(`ttyfs run --transport cuse -- sh -c '${STTY}'`))).toBe('9600\n');
});
