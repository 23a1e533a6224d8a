"""The code under test: a thermometer's client, which opens its port again after a failure."""

import termios

import serial


class Sensor:
    def __init__(self, path):
        self._port = serial.Serial(path, 9600, timeout=10)

    def temperature(self):
        """None while the sensor is unplugged."""
        try:
            if not self._port.is_open:
                self._port.open()
            self._port.write(b"T?\r\n")
            return float(self._port.readline())
        except (serial.SerialException, termios.error):
            self._port.close()
            return None
