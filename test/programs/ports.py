"""What the tests' Python snippets have in scope: ports of the mount at $TTYFS_DIR."""

import errno, fcntl, json, os, select, signal, struct, subprocess, sys, termios, threading, time

TIOCGEXCL, TIOCSERGETLSR = 0x80045440, 0x5459
LINES = {name: getattr(termios, "TIOCM_" + name) for name in "DTR RTS CTS DSR CD RI".split()}
COUNTERS = "cts dsr rng dcd rx tx frame overrun parity brk buf_overrun".split()


def path(line):
    return f"{os.environ['TTYFS_DIR']}/ttyS{line}"


def port(line, settings="", flags=0):
    fd = os.open(path(line), os.O_RDWR | os.O_NOCTTY | flags)
    if settings:
        stty(fd, settings)
    return fd


def stty(fd, settings):
    subprocess.run(["stty", *settings.split()], stdin=fd, check=True)


def get_int(fd, request):
    return struct.unpack("i", fcntl.ioctl(fd, request, bytes(4)))[0]


def lines(fd):
    bits = get_int(fd, termios.TIOCMGET)
    return " ".join(name for name, bit in LINES.items() if bits & bit)


def set_line(fd, name, on):
    fcntl.ioctl(fd, termios.TIOCMBIS if on else termios.TIOCMBIC, struct.pack("i", LINES[name]))


def counters(fd):
    return dict(zip(COUNTERS, struct.unpack("20i", fcntl.ioctl(fd, termios.TIOCGICOUNT, bytes(80)))))


def read_exactly(fd, count):
    data = bytearray()
    while len(data) < count:
        data += os.read(fd, count - len(data))
    return bytes(data)


def read_until(fd, end):
    data = b""
    while not data.endswith(end):
        data += os.read(fd, 1)
    return data


def events(fd):
    poll = select.poll()
    poll.register(fd, select.POLLIN | select.POLLOUT)
    mask = sum(mask for _, mask in poll.poll(0))
    return " ".join(n for n in "IN OUT ERR HUP".split() if mask & getattr(select, "POLL" + n))


def until(condition):
    while not condition():
        time.sleep(0.005)


def outcome(call, *args):
    """The call's result, or the name of its errno."""
    try:
        return call(*args)
    except (OSError, termios.error) as error:
        return errno.errorcode[error.args[0]]


class Background(threading.Thread):
    """A call that may block, in a thread."""

    def __init__(self, call, *args):
        super().__init__(daemon=True)
        self.call = lambda: outcome(call, *args)
        self.start()

    def run(self):
        self.value = self.call()

    def result(self):
        self.join()
        return self.value

    def await_server(self):
        """Returns once the thread sleeps in a request to the mount."""
        wchan = f"/proc/self/task/{self.native_id}/wchan"
        until(lambda: "request_wait_answer" in open(wchan).read())


def show(*values):
    """Hands values to the test, bytes as hex."""
    for value in values:
        print(json.dumps(value, default=lambda data: data.hex(" ")), flush=True)
