/** Memory that is slow to page in, or never does, holds up only the caller that has passed it. */
import { expect, test } from 'vitest';
import { mount } from '../support/mount.js';
import { client, FAST, scenario } from './client.js';

const HELPERS = `
    libc.mmap.restype = ctypes.c_void_p
    def page_of(path, offset=0):
        flags = mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE
        address = libc.mmap(None, mmap.PAGESIZE, *flags, os.open(path, os.O_RDONLY | os.O_NOCTTY), ctypes.c_long(offset))
        assert address != ctypes.c_void_p(-1).value
        return ctypes.c_void_p(address)
    def is_stuck_helper(tid):
        name, sleeps_in = (open(f'/proc/{tid}/{file}').read() for file in ('comm', 'wchan'))
        return name == 'ttyfs-memory\\n' and sleeps_in != '0' and 'futex' not in sleeps_in
    def stuck_helpers():
        return sum(map(is_stuck_helper, os.listdir(f'/proc/{SERVER}/task')))
    def in_child(call, *args):
        if pid := os.fork():
            return pid
        try:
            call(*args)
        finally:
            os._exit(0)
    a, b = port(0), port(1)
    TEXT = open('activate', 'rb').read(8)
    def others_are_served():
        termios.tcsetattr(a, termios.TCSANOW, termios.tcgetattr(a))
        equal((os.write(a, b'x'), os.read(b, 9)), (1, b'x'))`;

/** Runs `lines` with `page` mapped from a text file on a second mount, whose server is stopped. */
async function besideFrozenPage(lines: string) {
  const [tty, other] = await Promise.all([mount(FAST), mount(FAST)]);
  const script = `${HELPERS}
    OTHER = ${other.server.pid}
    page = page_of(${JSON.stringify(`${other.dir}/activate`)})
    os.kill(OTHER, signal.SIGSTOP)
    until(lambda: ') T' in open(f'/proc/{OTHER}/stat').read())${lines}`;
  try {
    await client(tty, script);
  } finally {
    process.kill(other.server.pid, 'SIGCONT');
  }
  return tty;
}

test(
  'an argument in a mapping of the mount itself gets an answer',
  scenario(
    FAST,
    `${HELPERS}
    for request in (termios.TCGETS, termios.TCSETS):
        fails('EFAULT', c, 'ioctl', a, request, page_of('ttyS0'))
    for call in ('read', 'write'):
        fails('EFAULT', c, call, a, page_of('ttyS0'), 1)
    c('ioctl', a, termios.TIOCSWINSZ, page_of('activate'))
    equal(fcntl.ioctl(a, termios.TIOCGWINSZ, bytes(8)), TEXT)
    others_are_served()`,
  ),
);

test(
  'a fault among the pages that FIONREAD leaves behind does not stop the sweep of them',
  scenario(
    FAST,
    `${HELPERS}
    os.write(a, bytes(40))
    until(lambda: fionread(b) == 40)
    page = page_of('ttyS1', 2 ** 32)
    os.kill(SERVER, signal.SIGSTOP)
    until(lambda: ') T' in open(f'/proc/{SERVER}/stat').read())
    def asleep_in(function, fd, argument):
        call = Background(c, function, fd, argument, 1)
        until(lambda: open(f'/proc/{call.native_id}/syscall').read().split()[1:2] == [hex(fd)])
        return call
    # Each read makes a new count, so a sweep comes while the fault waits with its page locked.
    reads = [asleep_in('read', b, ctypes.create_string_buffer(1)) for _ in range(40)]
    fault = asleep_in('write', os.pipe()[1], page)
    os.kill(SERVER, signal.SIGCONT)
    equal([read.result() for read in reads], [1] * 40)
    equal(fault.result(), 'EFAULT')
    others_are_served()`,
  ),
);

test('a late page completes its calls, which a handled signal does not end', async () => {
  await besideFrozenPage(`
    put = Background(c, 'ioctl', b, termios.TIOCSWINSZ, page)
    get = Background(c, 'ioctl', a, termios.TIOCGETD, ctypes.c_void_p(page.value + 8))
    until(lambda: stuck_helpers() == 2)
    handled = Handler(signal.SIGUSR1, False)
    signal.pthread_kill(get.ident, signal.SIGUSR1)
    get.blocked()
    others_are_served()
    os.kill(OTHER, signal.SIGCONT)
    equal((put.result(), get.result()), (0, 0))
    equal(fcntl.ioctl(b, termios.TIOCGWINSZ, bytes(8)), TEXT)
    equal(ctypes.string_at(page, 12), TEXT + bytes(4))`);
});

test('callers whose page never comes can be killed, and the server ends on unmount', async () => {
  await besideFrozenPage(`
    calls = [('ioctl', a, termios.TCGETS, page), ('ioctl', a, termios.TCSETS, page)]
    calls += [('read', b, page, 1), ('write', a, page, 1)]
    children = [in_child(c, *call) for call in calls]
    until(lambda: stuck_helpers() == 2)
    for child in children:
        until_blocked(child)
    others_are_served()
    for child in children:
        os.kill(child, signal.SIGTERM)
        equal(os.waitpid(child, 0)[1], signal.SIGTERM)
    others_are_served()

    os.close(a), os.close(b), os.chdir('/')
    ended = os.pidfd_open(SERVER)
    sh('fusermount3 -uz "$TTYFS_DIR"')
    assert readable(ended, 30)`);
});

test('past 64 stuck copies an ioctl fails with ENOMEM, until their pages come', async () => {
  const tty = await besideFrozenPage(`
    calls = [Background(c, 'ioctl', a, termios.TIOCGETD, page) for _ in range(64)]
    until(lambda: stuck_helpers() == 64)
    fails('ENOMEM', fcntl.ioctl, a, termios.TCGETS, bytes(36))
    os.kill(OTHER, signal.SIGCONT)
    equal([call.result() for call in calls], [0] * 64)
    others_are_served()`);
  expect(tty.server.stderr()).toContain('memory that does not page in');
});
