"""Serial tests with pytest and pyserial. Run them with:  ttyfs run -- python3 -m pytest"""

import os
import subprocess
from contextlib import ExitStack

import pytest
import serial


def ttyfs(*words):
    subprocess.run(["ttyfs", *words], check=True)


@pytest.fixture
def cable():
    """The two ends of the null modem between ttyS0 and ttyS1."""
    folder = os.environ.get("TTYFS_DIR") or pytest.fail("start pytest with 'ttyfs run --'")
    with ExitStack() as ports:
        yield [
            ports.enter_context(serial.Serial(f"{folder}/{name}", 115200, timeout=10))
            for name in ("ttyS0", "ttyS1")
        ]


def test_a_line_crosses(cable):
    host, device = cable
    host.write(b"hello\n")
    assert device.readline() == b"hello\n"


def test_dtr_is_the_other_ends_carrier(cable):
    host, device = cable
    host.dtr = False
    assert not device.cd
    host.dtr = True
    assert device.cd


def test_a_wrong_baud_rate_garbles(cable):
    host, device = cable
    device.baudrate = 57600
    host.write(b"hello")
    assert device.read(1) not in (b"", b"h")


def test_a_byte_is_lost(cable):
    host, device = cable
    ttyfs("inject", "ttyS1", "drop")
    host.write(b"hello\n")
    assert device.readline() == b"ello\n"


def test_the_adapter_is_unplugged(cable):
    host, _ = cable
    ttyfs("remove", "ttyS0")
    try:
        with pytest.raises(serial.SerialException):
            host.read(1)
    finally:
        ttyfs("probe", "ttyS0")
