/** A real mount whose server is stopped, overloaded or wrong. */
import { expect, test } from 'vitest';
import { MAX_OPEN_FILES } from '../../src/fuse/open-files.js';
import { mount, output } from '../support/mount.js';
import { client, FAST, python, scenario } from './client.js';
import { mountRigged } from './rigged.js';

test(
  'a server that is stopped for two seconds in mid-transfer catches up with nothing lost',
  scenario(
    ['--raw', '--baud', '921600'],
    `
    a, b, data = port(0), port(1), random.Random(1).randbytes(250_000)
    def counters(fd):  # rx, tx, then five kinds of error
        return struct.unpack('20i', fcntl.ioctl(fd, termios.TIOCGICOUNT, bytes(80)))[4:11]
    def stall():
        until(lambda: counters(b)[0] > 10_000)
        os.kill(SERVER, signal.SIGSTOP)
        time.sleep(2)
        os.kill(SERVER, signal.SIGCONT)
    stalling = Background(stall)
    exchange((a, a), (b, b), data)
    stalling.result()
    for fd in (a, b):
        equal(counters(fd), (len(data), len(data), 0, 0, 0, 0, 0))`,
  ),
);

test('one open file too many is refused with its reason, and a close makes room', async () => {
  const tty = await mount(FAST);
  await client(
    tty,
    `
    resource.setrlimit(resource.RLIMIT_NOFILE, (${MAX_OPEN_FILES + 100},) * 2)
    fds = [port(2) for _ in range(${MAX_OPEN_FILES})]
    fails('ENFILE', port, 0)
    os.close(fds.pop())
    os.write(port(2), b'x')
    equal(os.read(fds[0], 1), b'x')`,
  );
  await tty.server.waitFor(`at most ${MAX_OPEN_FILES} open files`);
});

test.each(['direct', 'fuse-native'])(
  'under %s a bug gives its caller EIO and the log a stack, and nobody else anything',
  async (transport) => {
    const tty = await mountRigged({ transport, buggy: true });
    const lines = `
      a, b = port(0), port(1)
      read = Background(os.read, b, 9).blocked()
      fails('EIO', os.write, port(0), b'bug')
      os.write(a, b'fine')
      equal(read.result(), b'fine')`;
    await output(tty.run(python(lines)));
    await tty.server.waitFor(/a bug in .*TypeError: rigged\n +at /);
  },
);

test('an idle server is never woken', async () => {
  const tty = await mount(FAST);
  const wakeUps = await client(
    tty,
    `
    def switches():
        with open(f'/proc/{SERVER}/status') as status:
            return [line for line in status if 'ctxt_switches' in line]
    def quiet():
        before = switches()
        time.sleep(1)
        return switches() == before
    a, b = port(0), port(1)
    sh('echo x > ttyS0')
    os.read(b, 9)
    Background(os.read, b, 9), Background(readable, a, None)
    until(quiet)
    print('none')`,
  );
  expect(wakeUps).toBe('none\n');
});
