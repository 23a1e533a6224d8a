"""A pytest fixture, `board`, that gives each test serial ports of its own. Copy it beside your tests."""

import ctypes
import json
import os
import subprocess
from contextlib import contextmanager

import pytest

PR_SET_PTRACER = 0x59616D61


class Board:
    def __init__(self, folder, cwd):
        self.dir = folder
        self._cwd = cwd

    def path(self, port):
        """The path to open for a port, such as "ttyS0"."""
        return os.path.join(self.dir, port)

    def ttyfs(self, *words):
        """Runs a command on this board, such as ttyfs("inject", "ttyS0", "drop")."""
        env = {**os.environ, "TTYFS_DIR": self.dir}
        done = subprocess.run(["ttyfs", *words], env=env, cwd=self._cwd, capture_output=True, text=True)
        if done.returncode != 0:
            pytest.fail(done.stderr, pytrace=False)
        return done.stdout

    def status(self, port):
        """The port's part of `ttyfs status --json`."""
        ports = json.loads(self.ttyfs("status", "--json"))["ports"]
        return {each["name"]: each for each in ports}[port]

    def wire(self, port, far):
        """Gives the port this far end in place of its present one, and returns the port's path."""
        if self.status(port)["cable"]:
            self.ttyfs("unwire", port)
        self.ttyfs("wire", f"{port}={far}")
        return self.path(port)

    @contextmanager
    def unplugged(self, port):
        """The port is gone inside the `with`, and back after it."""
        self.ttyfs("remove", port)
        try:
            yield
        finally:
            self.ttyfs("probe", port)


def pytest_configure(config):
    config.addinivalue_line("markers", "board(*options): options of `ttyfs run` for the test's board")


@pytest.fixture
def board(request):
    """A new board. Paths in its options and far ends count from the folder of the test's file."""
    # Under Yama, the server needs this to reach the arguments of our ioctls.
    ctypes.CDLL(None).prctl(PR_SET_PTRACER, ctypes.c_ulong(os.getpid()), 0, 0, 0)
    marker = request.node.get_closest_marker("board")
    options = marker.args if marker else ()
    cwd = request.path.parent
    # The board lasts until standard input ends, which it also does if pytest is killed.
    command = ["ttyfs", "run", *options, "--", "sh", "-c", 'echo "$TTYFS_DIR"; exec cat']
    with subprocess.Popen(command, cwd=cwd, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        folder = os.fsdecode(run.stdout.readline().rstrip(b"\n"))
        if folder:
            yield Board(folder, cwd)
    if run.returncode != 0:
        pytest.fail("the board has failed; the captured stderr says why", pytrace=False)
