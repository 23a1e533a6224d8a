"""Plays scripts on the kernel's own n_tty, through a pty, and reports what each step showed.

Each line of stdin is {"steps": [...], "pause": seconds}; each line of stdout is the answer.

The kernel hands typed bytes to the discipline in a worker. A poll waits for that worker, but
only when it finds nothing to read. Otherwise there is no way to wait but to pause.
"""

import array
import fcntl
import json
import os
import select
import signal
import sys
import termios
import time

SIGNALS = {signal.SIGINT, signal.SIGQUIT, signal.SIGTSTP}


class Pty:
    def __init__(self, pause):
        self.pause = pause
        self.master, self.slave = os.openpty()
        os.set_blocking(self.master, False)
        os.set_blocking(self.slave, False)
        fcntl.ioctl(self.slave, termios.TIOCSCTTY, 0)
        self.sent = b""

    def close(self):
        os.close(self.master)
        os.close(self.slave)

    def readable(self):
        return bool(select.select([self.slave], [], [], 0)[0])

    def fionread(self):
        count = array.array("i", [0])
        fcntl.ioctl(self.slave, termios.FIONREAD, count)
        return count[0]

    def settle(self):
        if self.readable():
            time.sleep(self.pause)
        try:
            while True:
                self.sent += os.read(self.master, 65536)
        except BlockingIOError:
            pass

    def type(self, text):
        # One at a time, as from a serial line: ^C and ^S hit the echoes of their own batch.
        for byte in text.encode("latin1"):
            os.write(self.master, bytes([byte]))
            self.settle()

    def flood(self, count):
        os.write(self.master, b"x" * count)

    def read(self, size):
        return os.read(self.slave, size).decode("latin1")

    def write(self, text):
        return os.write(self.slave, text.encode("latin1"))

    def stty(self, struct):
        fcntl.ioctl(self.slave, termios.TCSETS, bytes(struct))

    def tcflush(self, queue):
        termios.tcflush(self.slave, queue)

    def tcflow(self, action):
        termios.tcflow(self.slave, action)

    def step(self, name, argument):
        try:
            result = getattr(self, name)(argument)
        except BlockingIOError:
            result = "EAGAIN"
        self.settle()
        sent, self.sent = self.sent, b""
        return {
            "result": result,
            "sent": sent.decode("latin1"),
            "signals": take_signals(),
            "readable": self.readable(),
            "fionread": self.fionread(),
        }


def take_signals():
    pending = signal.sigpending() & SIGNALS
    for number in pending:
        signal.sigwait({number})
    return sorted(number.name for number in pending)


signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
os.setsid()
for line in sys.stdin:
    script = json.loads(line)
    pty = Pty(script["pause"])
    shown = [pty.step(*step) for step in script["steps"]]
    pty.close()
    take_signals()
    print(json.dumps(shown), flush=True)
