/** Who can mount, and what other users and other namespaces get from a mount. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  becoming,
  inUserWorld,
  MAIN,
  output,
  run,
  type RunOptions,
  start,
  STRANGER,
  tempDir,
  USER,
} from '../support/mount.js';
import { client, FAST } from './client.js';

const SUDO = ['env', `SUDO_UID=${USER.uid}`, `SUDO_GID=${USER.gid}`];
const UNSHARED = [...becoming(USER), 'unshare', '-Urm'];

/** A server that is started behind `prefix`, in a mount namespace that its clients join. */
async function mountBehind(prefix: string[], args = FAST, owner = USER) {
  const dir = join(tempDir(owner), 'tty');
  const server = start(inUserWorld([...prefix, process.execPath, MAIN, 'mount', dir, ...args]));
  await server.waitFor(/^Stop with /m);
  const enter = ['nsenter', `--target=${server.pid}`, '--mount'];
  if (prefix === UNSHARED) enter.push('--user');
  const joined = (argv: string[], { env }: RunOptions = {}) =>
    run([...enter, ...argv], { env: { TTYFS_DIR: dir, ...env } });
  return { dir, server, run: joined };
}

const ROOT_USER = { uid: 0, gid: 0 };
const WAYS = [
  { way: 'root', server: [], owner: ROOT_USER, as: [], uid: 0 },
  { way: 'sudo', server: SUDO, owner: USER, as: becoming(USER), uid: USER.uid },
  { way: 'fusermount', server: becoming(USER), owner: USER, as: becoming(USER), uid: USER.uid },
  { way: 'unshare -Urm', server: UNSHARED, owner: USER, as: [], uid: 0 },
];

/** Each line is a user, its other groups, and what it tries. */
const CHOWNS = `
  while read -r user groups deed; do
    setpriv --reuid=$user --regid=$user --groups=$groups sh -c "$deed" "$0" 2>/dev/null && done=yes || done=no
    echo "$done $user $deed: $(stat -c '%u:%g %a' "$0")"
  done <<'END'
    1 1 : <> $0
    1 1 chown 1 $0
    0 0 chown 1 $0
    1 1 : <> $0
    2 2 : <> $0
    1 1 chown 2 $0
    1 1 chgrp 20 $0
    1 20 chgrp 20 $0
    2 20 : <> $0
    1 1 chmod 660 $0
    2 20 : <> $0
    2 20 chgrp 2 $0
    0 0 chown 0:20 $0
    1 1 : <> $0
    1 20 : <> $0
END`;

describe.each(['direct', 'fuse-native'])('%s', (transport) => {
  test.each(WAYS)('through $way, the owner alone gets in', async ({ server, owner, as, uid }) => {
    const tty = await mountBehind(server, [...FAST, '--transport', transport], owner);
    await client(
      tty,
      `
      equal(os.stat('ttyS0').st_uid, ${uid})
      b = port(1)
      sh('echo hello > ttyS0')
      equal(os.read(b, 9), b'hello\\n')
      if '${transport}' == 'direct':
          equal(sh('stty -F ttyS0 speed'), b'9600\\n')`,
      as,
    );

    // Even in the owner's group.
    const stranger = becoming({ uid: STRANGER.uid, gid: owner.gid });
    const enter = ['nsenter', `--target=${tty.server.pid}`, '--mount', ...stranger];
    const unbind = 'echo pxa2xx-uart.1 > $0/sys/bus/platform/drivers/pxa2xx-uart/unbind';
    for (const line of [': < $0/ttyS0', ': > $0/ttyS0', 'chmod 666 $0/ttyS0', unbind]) {
      const { status, stderr } = await run([...enter, 'bash', '-c', line, tty.dir]);
      expect([line, status, stderr]).toEqual([line, 1, expect.stringMatching(/denied|permitted/)]);
    }
    expect((await tty.server.stop()).status).toBe(0);
  });

  test("chown and chgrp follow Linux's rules, and access follows them", async () => {
    const board = join(tempDir(), 'board.yaml');
    writeFileSync(board, "version: 1\nports: {ttyS0: , ttyS1: {group: dialout, mode: '660'}}");
    const args = ['--board', board, '--transport', transport];
    const tty = await mountBehind([], args, ROOT_USER);
    // A file of the kernel's own is the judge.
    const [node, plain] = [join(tty.dir, 'ttyS0'), join(tempDir(), 'plain')];
    writeFileSync(plain, '', { mode: 0o600 });
    const play = (path: string) => output(tty.run(['bash', '-c', CHOWNS, path]));
    const expected = await play(plain);
    expect(await play(node)).toBe(expected);
    expect(new Set(expected.match(/^(yes|no)/gm))).toEqual(new Set(['yes', 'no']));

    const opens = async (groups: string) =>
      (
        await tty.run([
          'setpriv',
          '--reuid=1',
          '--regid=1',
          groups,
          'sh',
          '-c',
          ': <> $TTYFS_DIR/ttyS1',
        ])
      ).status === 0;
    expect([await opens('--groups=dialout'), await opens('--clear-groups')]).toEqual([true, false]);
  });
});

describe('with a root server and a node that its owner has opened up', () => {
  async function sharedMount() {
    const tty = await mountBehind([], FAST, ROOT_USER);
    await output(tty.run(['chmod', '666', join(tty.dir, 'ttyS2')]));
    return tty;
  }

  test('another user gets that node alone, and none of the powers of root', async () => {
    await client(
      await sharedMount(),
      `
      loop = port(2)
      fails('EACCES', port, 0)
      fails('EIO', fcntl.ioctl, loop, termios.TIOCSTI, b'x')
      fails('EPERM', fcntl.ioctl, loop, 0x5437)  # TIOCVHANGUP
      fcntl.ioctl(loop, termios.TIOCEXCL)
      fails('EBUSY', port, 2)
      page = mmap.mmap(-1, mmap.PAGESIZE)
      address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
      c('mprotect', address, mmap.PAGESIZE, mmap.PROT_READ)
      fails('EFAULT', c, 'ioctl', loop, termios.TCGETS, address)`,
      becoming(STRANGER),
    );
  });

  test('another user cannot have anything signalled outside their own session', async () => {
    await client(
      await sharedMount(),
      `
      signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGHUP])
      sh('stty -F ttyS2 isig')
      done, running = os.pipe()
      if not (bystander := os.fork()):
          os.setsid()
          os.close(running)
          os.read(done, 1)
          os._exit(len(signal.sigpending()))
      until(lambda: os.getsid(bystander) == bystander)
      os.setuid(${STRANGER.uid})
      loop = port(2)
      fcntl.ioctl(loop, termios.TIOCSCTTY, 0)
      for group in (SERVER, bystander):
          fails('EPERM', os.tcsetpgrp, loop, group)
      os.write(loop, b'\\x03')
      signal.sigwait([signal.SIGINT])
      os.close(running)
      equal(os.waitpid(bystander, 0)[1], 0)`,
    );
  });
});

test("the log says once that a caller is outside the server's PID namespace", async () => {
  const ownPids = ['unshare', '--pid', '--fork', '--kill-child'];
  const tty = await mountBehind(ownPids, FAST, ROOT_USER);
  await client(
    tty,
    `
    loop = port(2)
    for _ in range(3):
        fails('EPERM', fcntl.ioctl, loop, termios.TCGETS, bytes(36))
    os.write(loop, b'x')
    equal(os.read(loop, 1), b'x')`,
  );
  const { stderr } = await tty.server.stop();
  expect(stderr.match(/EPERM.*PID namespace: start both in the same/g)).toHaveLength(1);
});

test('the log says once that the server has no ptrace rights over a caller', async () => {
  const tty = await mountBehind(becoming(USER));
  await client(
    tty,
    `
    c('prctl', 4, 0)  # PR_SET_DUMPABLE
    loop = port(2)
    for _ in range(3):
        fails('EPERM', fcntl.ioctl, loop, termios.TCGETS, bytes(36))
    fcntl.ioctl(loop, 0x802C542A, bytes(44))  # FUSE carries termios2 by itself.
    os.write(loop, b'x')
    equal(os.read(loop, 1), b'x')`,
    becoming(USER),
  );
  const { stderr } = await tty.server.stop();
  expect(stderr.match(/EPERM.*no ptrace rights.*: start ttyfs with sudo/g)).toHaveLength(1);
});
