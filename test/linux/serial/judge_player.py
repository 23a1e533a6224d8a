"""Plays scripts of ioctls on a serial port, and prints what each step showed.

Usage: judge_player.py FOLDER < SCRIPTS, as root. It uses FOLDER's ttyS1, whose cable leads to
ttyS2. judge-scripts.ts describes the steps.
"""
import ctypes, errno, fcntl, json, os, select, signal, struct, sys, tty

libc = ctypes.CDLL(None, use_errno=True)
given = json.load(sys.stdin)
REQUESTS = given['requests']
ORDINARY_USER = 4321
# What a request leaves of this shows how much it wrote.
FILLER = b'\xaa'
SERIAL = struct.Struct('<8IHBxIH6xQH2xIQ')
SERIAL_FIELDS = """type line port irq flags xmit_fifo_size custom_divisor baud_base close_delay
    io_type hub6 closing_wait iomem_base iomem_reg_shift port_high iomap_base""".split()
# The other fields describe the chip and its place, and so cannot agree.
COMPARED_FIELDS = 'line flags custom_divisor baud_base close_delay closing_wait'.split()


def ioctl(fd, name, argument=b''):
    """Goes through libc, because Python would repeat an interrupted call."""
    room = None
    if isinstance(argument, bytes):
        room = ctypes.create_string_buffer(argument.ljust(128, FILLER), 128)
    if libc.ioctl(fd, ctypes.c_ulong(REQUESTS[name]), room or ctypes.c_ulong(argument)) < 0:
        raise OSError(ctypes.get_errno(), name)
    return room.raw if room else b''


def outcome(call, *args):
    try:
        return call(*args)
    except OSError as error:
        return errno.errorcode[error.errno]


def open_port(name):
    return os.open(name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)


def serial_of(fd):
    return dict(zip(SERIAL_FIELDS, SERIAL.unpack_from(ioctl(fd, 'TIOCGSERIAL'))))


def counters_of(fd):
    return struct.unpack_from('20i', ioctl(fd, 'TIOCGICOUNT'))


def state_of(fd):
    """The settings and the modem lines, which every step shows."""

    def settings():
        *flags, chars, ispeed, ospeed = struct.unpack_from('4I20s2I', ioctl(fd, 'TCGETS2'))
        return 'i=%x o=%x c=%x l=%x' % tuple(flags) + f' {chars.hex()} {ispeed}/{ospeed}'

    def lines():
        return '%x' % struct.unpack_from('I', ioctl(fd, 'TIOCMGET'))

    return f'{outcome(settings)} lines={outcome(lines)}'


class Game:
    """One script. Its steps use the newest of its open files."""

    def __init__(self):
        self.far = open_port('ttyS2')
        tty.setraw(self.far)
        fd = open_port('ttyS1')
        ioctl(fd, 'TIOCSSERIAL', SERIAL.pack(*FIRST_SERIAL.values()))
        ioctl(fd, 'TCSETS2', FIRST_SETTINGS)
        ioctl(fd, 'TIOCMBIC', struct.pack('I', 0xA000))  # OUT1 and LOOP outlast a close.
        os.close(fd)
        self.files = [open_port('ttyS1')]
        self.counters = counters_of(self.fd)

    @property
    def fd(self):
        return self.files[-1]

    def play(self, script):
        shown = []
        for name, argument in script['steps']:
            os.seteuid(ORDINARY_USER if script['user'] else 0)
            action = getattr(self, name, lambda argument: self.request(name, argument))
            result = outcome(action, argument)
            os.seteuid(0)
            shown.append(['ok' if result is None else result, state_of(self.fd)])
        for fd in [*self.files, self.far]:
            os.close(fd)
        return shown

    def request(self, name, argument):
        if isinstance(argument, int):
            return ioctl(self.fd, name, argument) or None
        before = bytes.fromhex(argument or '').ljust(128, FILLER)
        after = ioctl(self.fd, name, before)
        return None if after == before else after.rstrip(FILLER).hex()

    def open(self, _):
        self.files.append(open_port('ttyS1'))

    def close(self, _):
        """The last file is opened again."""
        os.close(self.files.pop())
        if not self.files:
            self.open(None)

    def as_root(self, step):
        os.seteuid(0)
        return self.request(*step)

    def write(self, text):
        return os.write(self.fd, text.encode())

    def read(self, _):
        return os.read(self.fd, 100).decode()

    def receive(self, line):
        os.write(self.far, line.encode())
        assert select.select([self.fd], [], [], 60)[0], 'the line did not arrive'

    def serial(self, _):
        now = serial_of(self.fd)
        now['flags'] ^= FIRST_SERIAL['flags']
        return ' '.join(f'{name}={now[name]}' for name in COMPARED_FIELDS)

    def chip(self, _):
        return 'type={type} fifo={xmit_fifo_size}'.format(**serial_of(self.fd))

    def setserial(self, changes):
        """The flags that are given are toggled."""
        now = serial_of(self.fd)
        wanted = {**now, **changes, 'flags': now['flags'] ^ changes.get('flags', 0)}
        ioctl(self.fd, 'TIOCSSERIAL', SERIAL.pack(*wanted.values()))

    def counts(self, _):
        return ' '.join(str(now - then) for now, then in zip(counters_of(self.fd), self.counters))

    def is_mine(self, name):
        """Whether the request gives our own id, which is also our group's and our session's."""
        return struct.unpack_from('i', ioctl(self.fd, name))[0] == os.getpid()

    def to_foreground(self, _):
        ioctl(self.fd, 'TIOCSPGRP', struct.pack('i', os.getpid()))

    def interrupted(self, step):
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        try:
            return self.request(*step)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


assert os.getsid(0) == os.getpid(), 'job control needs the leader of a session'
signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGALRM, lambda *_: None)
os.chdir(sys.argv[1])
os.chmod('ttyS1', 0o666)
first = open_port('ttyS1')
FIRST_SERIAL, FIRST_SETTINGS = serial_of(first), ioctl(first, 'TCGETS2')
os.close(first)
json.dump([Game().play(script) for script in given['scripts']], sys.stdout)
