/** What fails on virtual ports that are made of ptys. A and B are a null-modem pair. */
import { beforeEach, expect, test } from 'vitest';
import { mount } from '../support/mount.js';
import { python } from './python.js';

let py;
beforeEach(async () => {
  py = python(await mount(['--raw']));
});

test("B's DSR and DCD follow A's DTR", async () => {
  expect(
    await py`
      a, b = port(0), port(1)
      for on in (False, True):
          set_line(a, "DTR", on)
          show(lines(b))`,
  ).toEqual(['DTR RTS CTS', 'DTR RTS CTS DSR CD']);
});

test('7E1 reads back as set, and carries seven bits', async () => {
  expect(
    await py`
      a, b = port(0, "cs7 parenb"), port(1, "cs7 parenb")
      frame = termios.CSIZE | termios.PARENB | termios.PARODD | termios.CSTOPB
      show([termios.tcgetattr(fd)[2] & frame == termios.CS7 | termios.PARENB for fd in (a, b)])
      os.write(a, b"\xc1")
      show(os.read(b, 10))`,
  ).toEqual([[true, true], '41']);
});

test('what is sent to a closed port is gone', async () => {
  expect(
    await py`
      a = port(0)
      show(os.write(a, b"lost"))
      termios.tcdrain(a)
      b = port(1)
      os.write(a, b"\xaa")
      show(os.read(b, 10))`,
  ).toEqual([4, 'aa']);
});

test('mark parity against space parity is a marked error', async () => {
  expect(
    await py`
      a, b = port(0, "parenb cmspar parodd"), port(1, "parenb cmspar -parodd inpck parmrk")
      os.write(a, b"\x41")
      show(read_exactly(b, 3), counters(b)["parity"])`,
  ).toEqual(['ff 00 41', 1]);
});

test('tcdrain waits the second that 120 bytes take at 1200 baud', async () => {
  const [seconds, ...after] = await py`
      a = port(0, "1200")
      start = time.monotonic()
      os.write(a, bytes(120))
      termios.tcdrain(a)
      show(time.monotonic() - start, get_int(a, termios.TIOCOUTQ), get_int(a, TIOCSERGETLSR))`;
  expect(seconds).toBeGreaterThanOrEqual(0.999);
  expect(after).toEqual([0, 1]);
});

test('a break is marked and counted', async () => {
  expect(
    await py`
      a, b = port(0), port(1, "parmrk")
      termios.tcsendbreak(a, 0)
      os.write(a, b"\x55")
      show(read_exactly(b, 4), counters(b)["brk"])`,
  ).toEqual(['ff 00 00 55', 1]);
});

test('TIOCGSERIAL describes a PXA UART', async () => {
  expect(
    await py`
      fields = struct.unpack_from("8i", fcntl.ioctl(port(1), termios.TIOCGSERIAL, bytes(72)))
      show(dict(type=fields[0], line=fields[1], fifo=fields[5], baud_base=fields[7]))`,
  ).toEqual([{ type: 31, line: 1, fifo: 64, baud_base: 921600 }]);
});

test('ends at different rates get garbage and errors; 1.5% apart they get the data', async () => {
  expect(
    await py`
      import serial
      text = b"The quick brown fox"
      a, b = serial.Serial(path(0), 9600), serial.Serial(path(1), 9750)
      a.write(text)
      show(b.read(len(text)) == text, counters(b.fd)["frame"])
      b.baudrate = 38400
      a.write(text)
      show(b.read(len(text)) == text)
      until(lambda: counters(b.fd)["frame"] > 0)`,
  ).toEqual([true, 0, false]);
});
