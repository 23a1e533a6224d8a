"""Many processes that misuse ports at random, and are signalled, stopped and killed meanwhile.

Usage: storm.py SEED SECONDS GROUPS    where GROUPS is JSON: [{"ports": [...], "wild": bool}]
Prints how many bytes each group's clients read and wrote. The kernel keeps those counts, so they
are exact even for a client that is killed in the middle of a call.
"""
import ctypes, errno, json, os, random, select, signal, struct, sys, termios as T, time, traceback

CLIENTS_PER_GROUP = 4
TIOCVHANGUP, TIOCSBRK, TIOCCBRK, N_NULL = 0x5437, 0x5427, 0x5428, 27
PR_SET_PDEATHSIG = 1
RESTARTING = [signal.SIGUSR2, signal.SIGRTMIN]  # Their handlers have SA_RESTART.
EXPECTED = {errno.EINTR, errno.EAGAIN, errno.EIO, errno.ENOENT, errno.ENXIO}
# An open that races with a remove can find a CUSE device whose connection is just ending.
CUSE = os.environ.get('TTYFS_TEST_TRANSPORT') == 'cuse'
DEVICE_GONE = [errno.ECONNABORTED, errno.ENOTCONN, errno.ENODEV] if CUSE else []

libc = ctypes.CDLL(None, use_errno=True)
DATA = b'U' * 300_000
ROOM = ctypes.create_string_buffer(len(DATA))


def call(function, *args, also=()):
    """Through libc, because Python would repeat a call after EINTR."""
    result = getattr(libc, function)(*args)
    code = ctypes.get_errno()
    if result < 0 and code not in EXPECTED and code not in also:
        raise OSError(code, f'{function}{args!r:.100}')
    return result


def word(value):
    return ctypes.byref(ctypes.c_int(value))


class Client:
    def __init__(self, seed, ports, wild):
        self.rng, self.ports, self.fds = random.Random(seed), ports, []
        self.actions = [self.read, self.write] * 8 + [self.open, self.close, self.poll] * 2
        self.actions += [self.ask, self.order, self.flow_control, self.stat]
        if wild:
            self.actions += [self.any_settings, self.any_order]
            EXPECTED.update([errno.EINVAL, errno.EOPNOTSUPP])  # Under n_null.

    def run(self):
        signal.setitimer(signal.ITIMER_REAL, 0.01, self.rng.uniform(0.001, 0.015))
        for _ in range(self.rng.randrange(400)):
            if self.fds:
                self.rng.choice(self.actions)(self.rng.choice(self.fds))
            else:
                self.open(None)
        signal.setitimer(signal.ITIMER_REAL, 0)

    def size(self):
        return self.rng.randrange(self.rng.choice([2, 70, 70, 5000, 5000, len(DATA)]))

    def open(self, _):
        extra = self.rng.choice([0, 0, os.O_NONBLOCK, os.O_APPEND, os.O_TRUNC])
        name = self.rng.choice(self.ports).encode()
        fd = call('open', name, os.O_RDWR | os.O_NOCTTY | extra, also=DEVICE_GONE)
        if fd >= 0:
            self.fds.append(fd)

    def close(self, fd):
        self.fds.remove(fd)
        os.close(fd)

    def read(self, fd):
        call('read', fd, ROOM, self.size())

    def write(self, fd):
        if call('write', fd, DATA, self.size()) < 0 and ctypes.get_errno() == errno.EIO:
            self.close(fd)

    def poll(self, fd):
        events = self.rng.choice([select.POLLIN, select.POLLOUT, 0])
        call('poll', ctypes.create_string_buffer(struct.pack('ihh', fd, events, 0)), 1, -1)

    def stat(self, fd):
        assert os.fstat(fd).st_size == 0

    def ask(self, fd):
        requests = [T.TCGETS, T.TIOCMGET, T.TIOCOUTQ, T.TIOCGICOUNT, T.TIOCGSERIAL]
        call('ioctl', fd, self.rng.choice(requests), self.rng.choice([ROOM, None]), also=[errno.EFAULT])
        waiting = ctypes.c_int()
        call('ioctl', fd, T.FIONREAD, ctypes.byref(waiting))
        assert 0 <= waiting.value <= 4096, waiting

    def order(self, fd):
        rng = self.rng
        lines = word(rng.choice([T.TIOCM_DTR, T.TIOCM_RTS]))
        orders = [(T.TCFLSH, rng.randrange(3)), (T.TCXONC, rng.choice([T.TCOOFF, T.TCOON, T.TCOON]))]
        orders += [(T.TCSBRK, 1), (T.TIOCMBIS, lines), (T.TIOCMBIC, lines)]
        orders += [(T.TIOCMIWAIT, T.TIOCM_CTS | T.TIOCM_CAR), (TIOCVHANGUP, 0)]
        call('ioctl', fd, *rng.choice(orders))

    def change(self, fd, edit):
        settings = ctypes.create_string_buffer(36)
        if call('ioctl', fd, T.TCGETS, settings) == 0:
            struct.pack_into('4I', settings, 0, *edit(*struct.unpack_from('4I', settings)))
            when = self.rng.choice([T.TCSETS, T.TCSETSW, T.TCSETSF])
            call('ioctl', fd, when, settings)

    def flow_control(self, fd):
        flags = self.rng.choice([T.CLOCAL, T.CLOCAL, T.CLOCAL | T.CRTSCTS, 0])
        self.change(fd, lambda i, o, c, l: (i, o, c & ~(T.CLOCAL | T.CRTSCTS) | flags, l))

    def any_settings(self, fd):
        bits = self.rng.getrandbits
        speed = self.rng.choice([T.B0, T.B115200, T.B460800, T.B921600, T.B921600])
        self.change(fd, lambda *_: (bits(15), bits(16), bits(12) & ~T.CBAUD | speed, bits(16)))

    def any_order(self, fd):
        rng = self.rng
        orders = [(T.TIOCSETD, word(rng.choice([0, 0, N_NULL]))), (T.TCXONC, rng.randrange(4))]
        orders += [(TIOCSBRK, 0), (TIOCCBRK, 0), (T.TCSBRK, 0), (T.TIOCSTI, word(rng.randrange(256)))]
        call('ioctl', fd, *rng.choice(orders))


def spawn(seed, group):
    pid = os.fork()
    if pid:
        return pid
    try:
        libc.prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        Client(seed, group['ports'], group['wild']).run()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def reap(pid, group):
    """Counts the bytes of a client that has ended."""
    with open(f'/proc/{pid}/io') as io:
        counts = dict(line.split(': ') for line in io)
    group['read'] += int(counts['rchar'])
    group['written'] += int(counts['wchar'])
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert status in (0, -signal.SIGKILL), f'a client ended with {status}'


def is_held(pid):
    with open(f'/proc/{pid}/status') as file:
        status = file.read()
    return 'TracerPid:\t0\n' not in status or '(stopped)' in status


def main(seed, seconds, groups):
    rng, clients, end = random.Random(seed), {}, time.monotonic() + seconds
    for number in [signal.SIGALRM, signal.SIGUSR1, *RESTARTING]:
        signal.signal(number, lambda *_: None)
        signal.siginterrupt(number, number not in RESTARTING)
    for group in groups:
        group.update(read=0, written=0)
    vacant = groups * CLIENTS_PER_GROUP

    # A busy host gets longer, until bytes have been through every group.
    while time.monotonic() < end or not all(group['read'] for group in groups):
        while vacant:
            group = vacant.pop()
            clients[spawn(rng.getrandbits(32), group)] = group
        victim = rng.choice(list(clients))
        os.kill(victim, rng.choice([signal.SIGUSR1] * 3 + [signal.SIGSTOP, signal.SIGKILL]))
        for pid in rng.sample(list(clients), 4):
            os.kill(pid, rng.choice(RESTARTING))
        time.sleep(0.01)
        os.kill(victim, signal.SIGCONT)
        while clients and (ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)):
            vacant.append(clients.pop(ended.si_pid))
            reap(ended.si_pid, vacant[-1])

    for pid in clients:
        while is_held(pid):  # A client that the server never lets go of stops the storm here.
            time.sleep(0.001)
        os.kill(pid, signal.SIGKILL)
    for pid, group in clients.items():
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)  # A stuck client stops the storm here.
        reap(pid, group)
    print(json.dumps(groups))


os.chdir(os.environ['TTYFS_DIR'])
main(int(sys.argv[1]), float(sys.argv[2]), json.loads(sys.argv[3]))
