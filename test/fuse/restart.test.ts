/** Blocked calls that a signal interrupts start again where Linux's do. All share one mount. */
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { ERRNO } from '../../src/abi/errno.js';
import { loadAddon } from '../../src/native/addon.js';
import { mount, output, run, start, TRANSPORT, ttyfs } from '../support/mount.js';
import { client, FAST, HERE, python } from './client.js';

const HELPERS = `
      import tty
      def cables():
          """Each end to read, with the end that feeds it. The kernel's own comes first, as judge."""
          master, slave = os.openpty()
          tty.setraw(slave)
          return [(slave, master), (port(1), port(0))]
      def forked(call):
          if not (child := os.fork()):
              try:
                  call()
                  os._exit(0)
              finally:
                  sys.excepthook(*sys.exc_info())
                  os._exit(1)
          until_blocked(child)
          return child
      def tracer(tid):
          return int(open(f'/proc/{tid}/status').read().split('TracerPid:')[1].split()[0])
      def set_dtr(fd, on):
          fcntl.ioctl(fd, termios.TIOCMBIS if on else termios.TIOCMBIC, struct.pack('i', termios.TIOCM_DTR))`;

let mounted;
beforeAll(async () => void (mounted = await mount(FAST)));
const check = (lines: string) => async () => void (await client(mounted, HELPERS + lines));

describe('restarting', () => {
  test(
    'a read restarts under SA_RESTART, and gives EINTR without it',
    check(`
      for near, far in cables():
          read = Background(raw_read, near)
          for _ in range(3):
              read.blocked().interrupt(restart=True)
              equal(tracer(read.native_id), 0)
          os.write(far, b'x')
          equal(read.result(), b'x')
          equal(Background(raw_read, near).blocked().interrupt().result(), 'EINTR')`),
  );

  test(
    'a write restarts if it has sent nothing, and else gives its count',
    check(`
      near, far = port(0), port(1)
      termios.tcflow(near, termios.TCOOFF)
      equal(Background(c, 'write', near, bytes(5000), 5000).blocked().interrupt(True).result(), 4096)
      write = Background(c, 'write', near, b'x', 1).blocked().interrupt(True).blocked()
      termios.tcflow(near, termios.TCOON)
      equal((write.result(), read_exactly(far, 4097)), (1, bytes(4096) + b'x'))`),
  );

  test(
    'TCSETSW restarts, but tcdrain, a break and TIOCSETD give EINTR even under SA_RESTART',
    check(`
      near = port(3)
      settings = fcntl.ioctl(near, termios.TCGETS, bytes(36))
      termios.tcflow(near, termios.TCOOFF)
      os.write(near, b'held')
      for order in (termios.TCSBRK, 1), (termios.TCSBRK, 0), (termios.TIOCSETD, bytes(4)):
          equal(Background(c, 'ioctl', near, *order).blocked().interrupt(True).result(), 'EINTR')
      change = Background(c, 'ioctl', near, termios.TCSETSW, settings).blocked().interrupt(True)
      termios.tcflow(near, termios.TCOON)
      equal(change.result(), 0)`),
  );

  test(
    'an open that waits for the carrier restarts',
    check(`
      far = port(0)
      set_dtr(far, False)
      sh('stty -F ttyS1 -clocal')
      opening = Background(c, 'open', b'ttyS1', os.O_RDWR | os.O_NOCTTY).blocked().interrupt(True)
      set_dtr(far, True)
      opened = opening.result()
      sh('stty -F ttyS1 clocal')
      assert os.isatty(opened)`),
  );

  test(
    'a reader that is stopped and continued reads on, and its parent sees just that',
    check(`
      for near, far in cables():
          child = forked(lambda: equal(raw_read(near), b'x'))
          os.kill(child, signal.SIGSTOP)
          equal(os.WSTOPSIG(os.waitpid(child, os.WUNTRACED)[1]), signal.SIGSTOP)
          equal(tracer(child), 0)
          os.kill(child, signal.SIGCONT)
          assert os.WIFCONTINUED(os.waitpid(child, os.WCONTINUED)[1])
          os.write(far, b'x')
          equal(os.waitpid(child, os.WUNTRACED)[1], 0)`),
  );

  test(
    'a stop that another thread takes stops the reader too, which then reads on',
    check(`
      for near, far in cables():
          ready, told = os.pipe()
          def threaded():
              read = Background(raw_read, near).blocked()
              os.write(told, b'.')
              equal(read.result(), b'x')
          child = forked(threaded)
          os.read(ready, 1)
          os.kill(child, signal.SIGSTOP)
          equal(os.WSTOPSIG(os.waitpid(child, os.WUNTRACED)[1]), signal.SIGSTOP)
          for tid in os.listdir(f'/proc/{child}/task'):
              until(lambda: 'T (stopped)' in open(f'/proc/{tid}/status').read())
          os.kill(child, signal.SIGCONT)
          os.write(far, b'x')
          equal(os.waitpid(child, 0)[1], 0)`),
  );

  test(
    "setuid in one thread does not end another's TIOCMIWAIT",
    check(`
      far, near = port(0), port(1)
      wait = Background(c, 'ioctl', near, termios.TIOCMIWAIT, termios.TIOCM_DSR).blocked()
      os.setuid(os.getuid())
      wait.blocked()
      set_dtr(far, False)
      equal(wait.result(), 0)`),
  );

  test(
    'no signal is lost or doubled',
    check(`
      for near, far in cables():
          handled = Handler(signal.SIGRTMIN, restart=True)
          read = Background(raw_read, near).blocked()
          for burst in [1, 2, 5] * 40:
              for _ in range(burst):
                  signal.pthread_kill(read.ident, signal.SIGRTMIN)
              handled.wait(burst)
          os.write(far, b'x')
          equal((read.result(), readable(handled.deliveries)), (b'x', False))`),
  );

  test(
    'a caller that is being debugged gets EINTR, and its debugger sees only the signal',
    check(`
      PTRACE_CONT, PTRACE_SEIZE = 7, 0x4206
      near = port(3)
      Handler(signal.SIGUSR1, restart=True)
      child = forked(lambda: fails('EINTR', raw_read, near))
      c('ptrace', PTRACE_SEIZE, child, None, None)
      os.kill(child, signal.SIGUSR1)
      equal((os.waitpid(child, 0)[1] >> 8, tracer(child)), (signal.SIGUSR1, os.getpid()))
      c('ptrace', PTRACE_CONT, child, None, ctypes.c_long(signal.SIGUSR1))
      equal(os.waitpid(child, 0)[1], 0)`),
  );

  test(
    "a caller that is killed, or ended by another thread's execve, goes and leaves no tracer",
    check(`
      near = port(3)
      Handler(signal.SIGUSR1, restart=True)
      for delay in range(10):
          child = forked(lambda: raw_read(near))
          os.kill(child, signal.SIGUSR1)
          time.sleep(delay / 10000)
          os.kill(child, signal.SIGKILL)
          equal(os.waitpid(child, 0)[1], signal.SIGKILL)
      if not (child := os.fork()):
          Background(raw_read, near).blocked()
          os.execv('/bin/true', ['true'])
      equal(os.waitpid(child, 0)[1], 0)
      names = lambda: sh(f'cat /proc/{SERVER}/task/*/comm 2>/dev/null; true')
      until(lambda: b'ttyfs-restart' not in names())`),
  );

  test('a 32-bit caller restarts', async () => {
    const program = join(mounted.work, 'blocked32');
    await output(run(['gcc', '-m32', '-o', program, join(HERE, 'blocked32.c')]));
    await check(`
      far = port(0)
      child = subprocess.Popen(['${program}', 'ttyS1'], stdout=subprocess.PIPE)
      equal(child.stdout.readline(), b'open\\n')
      until_blocked(child.pid)
      child.send_signal(signal.SIGUSR1)
      equal(child.stdout.readline(), b'handled\\n')
      os.write(far, b'x')
      equal(child.stdout.read(), b'1\\n')`)();
  });

  test("the server's own child is never traced, since Node would take its stop for its exit", () => {
    const { pid } = start(['sleep', '60']);
    expect(loadAddon().syscalls.restartCall(pid, -1)).toBe(-ERRNO.EPERM);
  });

  test('the command of ttyfs run restarts, and its exit status is kept', async () => {
    const command = python(`
      loop, main = port(2), threading.main_thread()
      def disturb():
          until_blocked(main.native_id)
          signal.pthread_kill(main.ident, signal.SIGUSR1)
          handled.wait()
          os.write(loop, b'x')
      handled = Handler(signal.SIGUSR1, restart=True)
      Background(disturb)
      equal(raw_read(loop), b'x')
      sys.exit(7)`);
    const result = await ttyfs(['run', '--transport', TRANSPORT, ...FAST, '--', ...command]);
    expect(result.status, result.stderr).toBe(7);
  });
});
