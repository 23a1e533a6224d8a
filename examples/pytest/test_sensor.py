"""Tests that each get a board from conftest.py. Run them with:  python3 -m pytest test_sensor.py"""

import pytest
import serial
from sensor import Sensor


def test_the_sensor_is_unplugged_and_returns(board):
    sensor = Sensor(board.wire("ttyS0", "rules:sensor.yaml"))
    with board.unplugged("ttyS0"):
        assert sensor.temperature() is None
    assert sensor.temperature() == 21.5


@pytest.mark.board("--usb", "ttyS2=ftdi")
def test_a_megabit(board):
    with serial.Serial(board.path("ttyS2"), 1_000_000, timeout=10) as port:
        port.write(b"hello\n")
        assert port.readline() == b"hello\n"
        assert board.status("ttyS2")["settings"]["actualBaud"] == 1_000_000
