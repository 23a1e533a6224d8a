/** Calls that block, poll and signals, on a real mount with the direct transport. */
import { test } from 'vitest';
import { FAST, scenario } from './client.js';

test(
  'an idle node is not readable to select or epoll, and becomes so on data',
  scenario(
    ['--raw'],
    `
    a, b = port(0), port(1)
    epoll = select.epoll()
    epoll.register(b, select.EPOLLIN)
    for _ in range(3):
        equal((readable(b), epoll.poll(0)), (False, []))
        waits = [Background(readable, b, None).blocked(), Background(epoll.poll).blocked()]
        os.write(a, b'x')
        equal([wait.result() for wait in waits], [True, [(b, select.EPOLLIN)]])
        equal(os.read(b, 9), b'x')`,
  ),
);

test(
  'edge-triggered epoll reports each arrival once, and room to write is no arrival',
  scenario(
    FAST,
    `
    a, b = port(0), port(1)
    epoll = select.epoll()
    epoll.register(b, select.EPOLLIN | select.EPOLLET)
    for _ in range(5):
        os.write(a, b'x')
        equal(epoll.poll(), [(b, select.EPOLLIN)])
        os.write(b, b'y')
        equal(os.read(a, 9), b'y')
        equal(epoll.poll(0), [])
    equal(os.read(b, 9), b'xxxxx')`,
  ),
);

test(
  'a non-blocking stream runs to its end on edges alone',
  scenario(
    ['--raw', '--baud', '921600'],
    `
    a, b = port(0, os.O_RDWR | os.O_NONBLOCK), port(1, os.O_RDWR | os.O_NONBLOCK)
    data, sent, got = random.Random(1).randbytes(30000), 0, b''
    epoll = select.epoll()
    epoll.register(a, select.EPOLLOUT | select.EPOLLET)
    epoll.register(b, select.EPOLLIN | select.EPOLLET)
    while len(got) < len(data):
        for fd, _ in epoll.poll():
            try:
                while fd == b:
                    got += os.read(b, 1000)
                while sent < len(data):
                    sent += os.write(a, data[sent:])
            except BlockingIOError:
                pass
    equal(got, data)`,
  ),
);

test(
  'a thread that is blocked in read does not stop a write on the same descriptor',
  scenario(
    FAST,
    `
    loop = port(2)
    read = Background(os.read, loop, 9).blocked()
    os.write(loop, b'x')
    equal(read.result(), b'x')`,
  ),
);

test(
  'O_NONBLOCK follows fcntl',
  scenario(
    FAST,
    `
    loop = port(2)
    os.set_blocking(loop, False)
    fails('EAGAIN', os.read, loop, 1)
    os.set_blocking(loop, True)
    read = Background(os.read, loop, 1).blocked()
    os.write(loop, b'x')
    equal(read.result(), b'x')`,
  ),
);

test(
  'a signal gives a read EINTR, and a write its partial count',
  scenario(
    ['--raw', '--baud', '50'],
    `
    a = port(3)
    equal(Background(raw_read, a).blocked().interrupt().result(), 'EINTR')
    count = Background(c, 'write', a, bytes(9999), 9999).blocked().interrupt().result()
    assert 4095 <= count < 9999, count
    settings = termios.tcgetattr(a)
    settings[4:6] = [termios.B921600] * 2  # or the close would drain for long
    termios.tcsetattr(a, termios.TCSANOW, settings)`,
  ),
);

test(
  'stty after echo does not change the speed under the text',
  scenario(
    ['--raw', '--baud', '1200'],
    `
    b = port(1)
    sh('echo the old speed > ttyS0; stty -F ttyS0 115200')
    equal(read_exactly(b, 14), b'the old speed\\n')`,
  ),
);

test(
  'an open never overtakes a close, however many are queued',
  scenario(
    FAST,
    `
    others = [port(3) for _ in range(200)]
    a, b = port(0), port(1)
    os.write(a, b'stale')
    assert readable(b, None)
    os.kill(SERVER, signal.SIGSTOP)
    for fd in others + [b]:
        os.close(fd)
    reopen = Background(port, 1)
    os.kill(SERVER, signal.SIGCONT)
    assert not readable(reopen.result())`,
  ),
);

test.each(['1', 'max'])(
  'two cooked ports that echo at speed %s leave the server responsive',
  (speed) =>
    scenario(
      ['--speed', speed, '--wire', 'ttyS0=ttyS1', '--wire', 'ttyS2=loop'],
      `
    def sent():
        with open('proc/tty/driver/PXA serial') as counters:
            return int(counters.read().split(' tx:')[1].split()[0])
    sh('stty -F ttyS2 raw -echo')
    a, b, loop = port(0), port(1), port(2)
    os.write(a, b'x')
    for _ in range(20):
        before = sent()
        os.write(loop, b'ping')
        equal(read_exactly(loop, 4), b'ping')
        until(lambda: sent() > before)`,
    )(),
);

test(
  'a long write is one call, which no other write cuts into',
  scenario(
    FAST,
    `
    a, b, size = port(0), port(1), 2 << 20
    calls = [Background(os.write, port(0), byte * size).blocked() for byte in (b'a', b'b')]
    calls.append(Background(os.write, a, b'c').blocked())
    got = read_exactly(b, 2 * size + 1)
    equal([call.result() for call in calls], [size, size, 1])
    assert b'a' * size in got and b'b' * size in got`,
  ),
);

test(
  'a long write that is interrupted tells exactly what was sent',
  scenario(
    FAST,
    `
    a, b, data = port(0), port(1), random.Random(1).randbytes(4 << 20)
    write = Background(c, 'write', a, data, len(data))
    got = read_exactly(b, 600000)
    count = write.blocked().interrupt().result()
    end = Background(os.write, a, b'end')
    equal(got + read_exactly(b, count - len(got) + 3), data[:count] + b'end')`,
  ),
);

test(
  'a long read, or one into many parts, returns what there is',
  scenario(
    FAST,
    `
    a, b = port(0), port(1)
    os.write(a, b'short')
    equal(os.read(b, 8 << 20), b'short')
    equal(os.writev(a, [b'x'] * 256), 256)
    until(lambda: fionread(b) == 256)
    equal(os.readv(b, [bytearray(1) for _ in range(1000)]), 256)`,
  ),
);

test(
  'a node is a regular file with no position and no cache, and flock works',
  scenario(
    FAST,
    `
    a, b = port(0), port(1)
    os.write(a, b'kept')
    assert os.path.isfile('ttyS1')
    fails('ESPIPE', os.lseek, b, 0, 0)
    fails('ESPIPE', os.pread, b, 1, 0)
    fails('EINVAL', os.fsync, b)
    os.posix_fadvise(b, 0, 4096, os.POSIX_FADV_WILLNEED)
    equal(os.read(b, 9), b'kept')
    fcntl.flock(a, fcntl.LOCK_EX)
    fails('EAGAIN', fcntl.flock, port(0), fcntl.LOCK_EX | fcntl.LOCK_NB)`,
  ),
);

test(
  "a >, a >> and a chmod wait for another's blocked write, and a plain open does not",
  scenario(
    FAST,
    `
    a, b = port(0), port(1)
    write = Background(os.write, a, bytes(2 << 20)).blocked()
    os.close(port(0))
    lines = ['printf x > ttyS0', 'printf x >> ttyS0', 'exec chmod 600 ttyS0']
    shells = [subprocess.Popen(['bash', '-c', line]) for line in lines]
    for shell in shells:
        until(lambda: 'disk sleep' in open(f'/proc/{shell.pid}/status').read())
    equal(read_exactly(b, (2 << 20) + 2)[-2:], b'xx')
    equal([shell.wait() for shell in shells], [0, 0, 0])`,
  ),
);
