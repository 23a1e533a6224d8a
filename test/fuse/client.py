"""What the Python clients of these tests share. They start in the mount's folder."""
import ctypes, errno, fcntl, mmap, os, random, resource, select, signal, struct
import subprocess, sys, termios, threading, time

libc = ctypes.CDLL(None, use_errno=True)
SERVER = int(os.environ.get('SERVER', 0))
os.chdir(os.environ['TTYFS_DIR'])


def port(number, flags=os.O_RDWR):
    return os.open(f'ttyS{number}', flags | os.O_NOCTTY)


def equal(actual, expected):
    assert actual == expected, f'{actual!r:.200} is not {expected!r:.200}'


def fails(code, call, *args):
    try:
        result = call(*args)
    except OSError as error:
        return equal(errno.errorcode[error.errno], errno.errorcode[getattr(errno, code)])
    raise AssertionError(f'{result!r} in place of {code}')


def c(function, *args):
    """Calls libc, which unlike Python does not repeat a call after EINTR."""
    result = getattr(libc, function)(*args)
    if result < 0:
        raise OSError(ctypes.get_errno(), function)
    return result


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, 'waited in vain'
        time.sleep(0.002)


def sh(line):
    return subprocess.run(['bash', '-c', line], check=True, stdout=subprocess.PIPE).stdout


def fionread(fd):
    return struct.unpack('i', fcntl.ioctl(fd, termios.FIONREAD, bytes(4)))[0]


def read_exactly(fd, count):
    data = b''
    while len(data) < count:
        data += os.read(fd, count - len(data))
    return data


def raw_read(fd):
    buffer = ctypes.create_string_buffer(100)
    count = c('read', fd, buffer, 100)
    return buffer.raw[:count]


def readable(fd, seconds=0):
    return select.select([fd], [], [], seconds)[0] == [fd]


def write_all(fd, data):
    """Goes on after a short write."""
    count = 0
    while count < len(data):
        count += os.write(fd, data[count:])
    return count


def exchange(a, b, data, write=os.write):
    """Sends `data` through the two files at the same time, one way reversed."""
    calls = [Background(write, a[1], data), Background(write, b[1], data[::-1])]
    calls += [Background(read_exactly, b[0], len(data)), Background(read_exactly, a[0], len(data))]
    equal([call.result() for call in calls], [len(data), len(data), data, data[::-1]])


def set_speed(fd, speed):
    settings = termios.tcgetattr(fd)
    settings[4] = settings[5] = speed
    termios.tcsetattr(fd, termios.TCSANOW, settings)


def until_blocked(tid):
    """Waits until that thread sleeps in a call that the server has taken and not answered."""

    def sleeps():
        with open(f'/proc/{tid}/status') as status:
            lines = [line for line in status if line.startswith(('State', 'voluntary'))]
        return 'running' not in lines[0] and lines

    def stays_asleep():
        before = sleeps()
        time.sleep(0.02)
        os.statvfs('.')  # Requests are served in order.
        return before and sleeps() == before

    until(stays_asleep)


class Handler:
    """Catches a signal. Each delivery puts a byte into a pipe, so none is merged with another."""

    def __init__(self, number, restart):
        self.deliveries, end = os.pipe()
        os.set_blocking(end, False)
        signal.set_wakeup_fd(end)
        signal.signal(number, lambda *_: None)
        signal.siginterrupt(number, not restart)

    def wait(self, count=1):
        read_exactly(self.deliveries, count)


class Background(threading.Thread):
    """Makes a call in another thread."""

    def __init__(self, call, *args):
        super().__init__(daemon=True)
        self.call = lambda: call(*args)
        self.start()

    def run(self):
        try:
            self.outcome = self.call()
        except OSError as error:
            self.outcome = errno.errorcode[error.errno]

    def blocked(self):
        until_blocked(self.native_id)
        return self

    def interrupt(self, restart=False):
        """Returns once a handler has run in that thread. `restart` is its SA_RESTART."""
        handled = Handler(signal.SIGUSR1, restart)
        signal.pthread_kill(self.ident, signal.SIGUSR1)
        handled.wait()
        return self

    def result(self):
        """What the call returned, or the name of its error."""
        self.join()
        return self.outcome
