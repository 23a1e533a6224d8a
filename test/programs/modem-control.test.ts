/** The carrier, hangup and flow control, as programs on a null-modem pair see them. */
import { describe, expect, test } from 'vitest';
import { mount } from '../support/mount.js';
import { python } from './python.js';

const onMount = async (...options) => python(await mount(['--raw', ...options]));

describe('without CLOCAL', () => {
  test('open waits for the carrier, with DTR raised; O_NONBLOCK does not wait', async () => {
    const py = await onMount();
    expect(
      await py`
        a = port(0)
        set_line(a, "DTR", False)
        os.close(port(1, "-clocal"))
        os.close(port(1, flags=os.O_NONBLOCK))
        until(lambda: "CD" not in lines(a))
        opening = Background(port, 1)
        until(lambda: "CD" in lines(a))
        show(opening.is_alive())
        set_line(a, "DTR", True)
        show(lines(opening.result()))`,
    ).toEqual([true, 'DTR RTS CTS DSR CD']);
  });

  test('a signal ends that wait, and DTR falls again', async () => {
    const py = await onMount();
    expect(
      await py`
        a = port(0)
        set_line(a, "DTR", False)
        os.close(port(1, "-clocal"))
        until(lambda: "CD" not in lines(a))
        cat = subprocess.Popen(["cat", path(1)])
        until(lambda: "CD" in lines(a))
        cat.send_signal(signal.SIGTERM)
        show(cat.wait())
        until(lambda: "CD" not in lines(a))`,
    ).toEqual([-15]);
  });

  test('losing the carrier kills the open descriptors for good; a new one works', async () => {
    const py = await onMount();
    expect(
      await py`
        a, b = port(0), port(1, "-clocal")
        reading = Background(os.read, b, 10)
        reading.await_server()
        set_line(a, "DTR", False)
        show(reading.result(), lines(a))
        set_line(a, "DTR", True)
        fresh = port(1)
        os.write(a, b"\x01")
        show(os.read(b, 10), outcome(os.write, b, b"x"), outcome(termios.tcgetattr, b), events(b))
        show(os.read(fresh, 10), outcome(os.close, b))`,
    ).toEqual(['', 'RTS', '', 'EIO', 'EIO', 'IN OUT ERR HUP', '01', null]);
  });

  test('cat ends when the far program closes its port', async () => {
    const py = await onMount();
    expect(
      await py`
        a = port(0)
        b = port(1, "-clocal")
        cat = subprocess.Popen(["cat"], stdin=b, stdout=subprocess.PIPE)
        os.write(a, b"\x01\x02")
        show(cat.stdout.read(2))
        os.close(a)
        show(cat.wait())`,
    ).toEqual(['01 02', 0]);
  });
});

test('with CLOCAL, losing the carrier only wakes TIOCMIWAIT', async () => {
  const py = await onMount();
  expect(
    await py`
      a, b = port(0), port(1)
      waiting = Background(fcntl.ioctl, b, termios.TIOCMIWAIT, LINES["CD"])
      while waiting.is_alive():
          for on in (True, False):
              set_line(a, "DTR", on)
              waiting.join(0.01)
      os.write(a, b"\x01")
      show(waiting.result(), os.read(b, 10), counters(b)["dcd"] > 0)`,
  ).toEqual([0, '01', true]);
});

describe('a reader that is a megabyte behind', () => {
  const FAST = ['--baud', '921600', '--speed', '20'];
  const SIZE = 1 << 20;

  test.for([
    ['RTS/CTS', 'crtscts'],
    ['XON/XOFF', 'ixon ixoff'],
  ])('holds the sender with %s, and loses nothing', async ([, settings]) => {
    const py = await onMount(...FAST);
    const [held, ...rest] = await py`
        a, b = port(0, "${settings}"), port(1, "${settings}")
        data = os.urandom(${SIZE / 2}).hex().encode()
        writing = Background(os.write, a, data)
        until(lambda: get_int(b, termios.FIONREAD) >= 3968)
        time.sleep(0.2)
        show(counters(a)["tx"], writing.is_alive())
        show(read_exactly(b, len(data)) == data, writing.result())
        show(counters(b)["overrun"] + counters(b)["buf_overrun"])`;
    expect(held).toBeLessThan(2 * 4096);
    expect(rest).toEqual([true, true, SIZE, 0]);
  });

  test('overruns without either, and every lost byte is counted', async () => {
    const py = await onMount(...FAST);
    const [received, lost, intact] = await py`
        a, b = port(0), port(1, "min 0")
        data = os.urandom(${SIZE})
        os.write(a, data)
        until(lambda: counters(b)["rx"] == len(data))
        got = b"".join(iter(lambda: os.read(b, 65536), b""))
        show(len(got), counters(b)["buf_overrun"], data.startswith(got))`;
    expect(lost).toBeGreaterThan(0);
    expect([received + lost, intact]).toEqual([SIZE, true]);
  });
});
