/** What must hold on a real mount under every transport. */
import { describe, expect, test } from 'vitest';
import { mount, mountsUnder, output, TRANSPORT } from '../support/mount.js';
import { client, FAST, python, scenario } from './client.js';

describe.each(TRANSPORT === 'cuse' ? ['cuse'] : ['direct', 'fuse-native'])('%s', (transport) => {
  const on = (args: string[]) => [...args, '--transport', transport];

  test.each(['SIGINT', 'SIGKILL'])('cat shows an echo, and ends on %s', async (signal) => {
    await client(
      await mount(on(['--raw'])),
      `
      keeper = port(1)
      cat = subprocess.Popen(['cat', 'ttyS1'], stdout=subprocess.PIPE)
      sh('echo hello > ttyS0')
      equal(cat.stdout.readline(), b'hello\\n')
      until_blocked(cat.pid)
      cat.send_signal(signal.${signal})
      equal(cat.wait(), -signal.${signal})
      sh('printf later > ttyS0')
      equal(read_exactly(keeper, 5), b'later')`,
    );
  });

  test(
    'all 256 byte values and 1 MiB of random data cross, both ways at once',
    scenario(
      on(FAST),
      `
      a, b = [(port(n, os.O_RDONLY), port(n, os.O_WRONLY)) for n in (0, 1)]
      # fuse-native cuts a write short if it has to wait for long.
      write = os.write if '${transport}' != 'fuse-native' else write_all
      exchange(a, b, bytes(range(256)) + random.Random(1).randbytes(1 << 20), write)`,
    ),
  );

  test('an open waits for the drain of the last close', async () => {
    const tty = await mount(on(['--raw', '--baud', '2400']), { env: { DEBUG: 'ttyfs:tty' } });
    const program = tty.start(
      python(`
      b, a = port(1), port(0)
      os.write(a, bytes(200))
      os.close(a)
      if '${transport}' == 'fuse-native':
          sys.stdin.read()  # libfuse may reorder the close and the open.
      port(0, os.O_RDWR | os.O_NONBLOCK)
      with open('proc/tty/driver/PXA serial') as counters:
          line = next(line for line in counters if line.startswith('0:'))
      assert ' tx:200 ' in line, line
      equal(read_exactly(b, 200), bytes(200))`),
    );
    await tty.server.waitFor('tty_release ttyS0');
    program.child.stdin.end();
    await output(program.exited);
    expect(tty.server.stderr()).not.toContain('a bug in');
  });

  test(
    'a node vanishes and appears at once, and old descriptors stay dead',
    scenario(
      on(FAST),
      `
      def tell(name):
          with open('sys/bus/platform/drivers/pxa2xx-uart/' + name, 'w') as file:
              file.write('pxa2xx-uart.1')
      a = port(0)
      for _ in range(20):
          old = port(1)
          tell('unbind')
          fails('ENOENT', os.stat, 'ttyS1')
          assert 'ttyS1' not in os.listdir()
          tell('bind')
          assert 'ttyS1' in os.listdir()
          new = port(1)
          os.write(a, b'x')
          equal((os.read(old, 9), os.read(new, 9)), (b'', b'x'))
          fails('EIO', os.write, old, b'x')
          os.close(old), os.close(new)`,
    ),
  );

  test(
    'nothing can be made, renamed or deleted',
    scenario(
      on([]),
      `
      before = os.listdir()
      fails('ENOENT', os.open, 'ttyS9', os.O_WRONLY | os.O_CREAT)
      fails('EPERM', os.mkdir, 'new')
      fails('EPERM', os.unlink, 'ttyS0')
      fails('EPERM', os.rename, 'ttyS0', 'ttyS1')
      fails('EPERM', os.symlink, 'ttyS0', 'new')
      fails('EPERM', os.chown, 'proc', 1, 1)
      equal(os.listdir(), before)`,
    ),
  );

  test(
    'every blocked client returns when the server is killed',
    scenario(
      on(['--raw', '--baud', '50']),
      `
      fds = [port(3), port(0), port(2), port(2)]
      def forever(call, *args):
          while True:
              call(*args)
      calls = [Background(os.read, fds[0], 1), Background(forever, os.write, fds[1], bytes(9999))]
      if '${transport}' != 'fuse-native':
          os.write(fds[2], bytes(4000))
          calls.append(Background(c, 'tcdrain', fds[2]))
          calls.append(Background(c, 'ioctl', fds[3], termios.TIOCMIWAIT, termios.TIOCM_RI))
          calls.append(Background(lambda: readable(fds[0], None) and 'ENOTCONN'))
      for call in calls:
          call.blocked()
      os.kill(SERVER, signal.SIGKILL)
      for call in calls:
          assert call.result() in ('ECONNABORTED', 'ENOTCONN'), call.outcome`,
    ),
  );

  test('an umount from outside ends the server, after the last output has gone', async () => {
    const wire = 'ttyS0=exec:stty raw; touch up; head -c 100 > got';
    const tty = await mount(on(['--raw', '--baud', '2400', '--wire', wire]));
    const script = `exec 3> tty/ttyS0; until [ -e up ]; do sleep .02; done
      printf %0100d 0 >&3; exec 3>&-; umount tty`;
    await output(tty.sh(script));
    expect((await tty.server.exited).status).toBe(0);
    expect(mountsUnder(tty.work)).toEqual([]);
    await expect.poll(() => output(tty.sh('cat got')), { timeout: 30_000 }).toBe('0'.repeat(100));
  });
});

test('fuse-native says at start what it lacks', async () => {
  const tty = await mount(['--transport', 'fuse-native']);
  await tty.server.waitFor(/no ioctl.*no poll.*--raw and --baud/);
  await client(tty, `a = port(0); equal((os.isatty(a), readable(a)), (False, True))`);
});
