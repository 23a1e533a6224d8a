"""What the tests' Python scripts share: raw ports, and the control interface spoken directly."""
import errno, fcntl, json, os, select, socket, struct, termios as T, threading, time

DIR = os.environ["TTYFS_DIR"]
PINS = dict(dtr=T.TIOCM_DTR, rts=T.TIOCM_RTS, cts=T.TIOCM_CTS, dsr=T.TIOCM_DSR, dcd=T.TIOCM_CAR)


def control(command, **keys):
    with socket.socket(socket.AF_UNIX) as link:
        link.connect(os.readlink(f"{DIR}/.control"))
        link.sendall(json.dumps(dict(protocol=1, command=command, **keys)).encode() + b"\n")
        reply = json.loads(link.makefile().readline())
    assert "error" not in reply, reply
    return reply.get("result")


def inject(port, fault, **options):
    control("inject", port=port, fault=fault, **options)


def wire(port, far):
    control("wire", port=port, far=far, cwd=os.getcwd())


def status(name):
    return next(port for port in control("status")["ports"] if port["name"] == name)


def until(condition):
    while not condition():
        time.sleep(0.01)


def open_node(name, flags=0):
    return os.open(f"{DIR}/{name}", os.O_RDWR | os.O_NOCTTY | flags)


def open_port(name, iflag=0, cflag=T.CS8 | T.CLOCAL, baud=T.B115200):
    fd = open_node(name)
    cc = T.tcgetattr(fd)[6]
    cc[T.VMIN], cc[T.VTIME] = 1, 0
    T.tcsetattr(fd, T.TCSANOW, [iflag, 0, cflag | T.CREAD | T.HUPCL, 0, baud, baud, cc])
    return fd


def read(fd, count):
    data = b""
    while len(data) < count:
        more = os.read(fd, count - len(data))
        assert more, data
        data += more
    return data


def write(fd, data):
    while data:
        data = data[os.write(fd, data) :]


def pins(fd):
    (bits,) = struct.unpack("i", fcntl.ioctl(fd, T.TIOCMGET, bytes(4)))
    return [name for name, bit in PINS.items() if bits & bit]


def icount(fd):
    names = "cts dsr rng dcd rx tx frame overrun parity brk buf_overrun".split()
    return dict(zip(names, struct.unpack("20i", fcntl.ioctl(fd, T.TIOCGICOUNT, bytes(80)))))


def failure(call, *args):
    try:
        call(*args)
    except (OSError, T.error) as error:
        return errno.errorcode[error.args[0]]


def report(**results):
    print(json.dumps(results, default=lambda data: data.hex(" ")))
