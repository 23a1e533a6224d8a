/** The serial libraries of Python and Node, unmodified. */
import { describe, expect, test } from 'vitest';
import { mount, output, ROOT } from '../support/mount.js';
import { python } from './python.js';

describe('pyserial', () => {
  const onMount = async () => python(await mount());
  const PAIR = `
        import serial
        a, b = serial.Serial(path(0), 115200), serial.Serial(path(1), 115200)`;

  test('in_waiting follows arrivals, reads, writes and a reset', async () => {
    const py = await onMount();
    expect(
      await py`${PAIR}
        show(b.in_waiting)
        a.write(bytes(100))
        until(lambda: b.in_waiting == 100)
        b.read(30)
        show(b.in_waiting)
        b.write(bytes(500))
        b.flush()
        show(b.in_waiting, b.out_waiting)
        b.reset_input_buffer()
        show(b.in_waiting)`,
    ).toEqual([0, 70, 70, 0, 0]);
  });

  test('a read times out with what it has, and a held write raises', async () => {
    const py = await onMount();
    expect(
      await py`${PAIR}
        a.write(b"\x01\x02")
        until(lambda: b.in_waiting == 2)
        b.timeout = 0.2
        start = time.monotonic()
        show(b.read(10), time.monotonic() - start >= 0.2)
        b.timeout = 0
        show(b.read(10))
        b.rts = False
        a.rtscts, a.write_timeout = True, 0.2
        try:
            a.write(bytes(10000))
        except serial.SerialTimeoutException:
            show("timed out", b.in_waiting)
        a.reset_output_buffer()`,
    ).toEqual(['01 02', true, '', 'timed out', 0]);
  });

  test('a reader thread works beside a writer, and can be cancelled', async () => {
    const py = await onMount();
    expect(
      await py`
        import serial
        plug = serial.Serial(path(2), 921600)
        data = os.urandom(50000)
        reading = Background(plug.read, len(data))
        for at in range(0, len(data), 1000):
            plug.write(data[at : at + 1000])
        show(reading.result() == data)
        reading = Background(plug.read, 1)
        plug.cancel_read()
        show(reading.result())`,
    ).toEqual([true, '']);
  });

  test('the loopback plug returns RTS as CTS, and DTR as DSR and CD', async () => {
    const py = await onMount();
    expect(
      await py`
        import serial
        plug = serial.Serial(path(2))
        for plug.rts, plug.dtr in ((True, False), (False, True)):
            show([plug.cts, plug.dsr, plug.cd, plug.ri])`,
    ).toEqual([
      [true, false, false, false],
      [false, true, true, false],
    ]);
  });

  test('a custom rate, low latency, a break and RS-485 mode are all accepted', async () => {
    const py = await onMount();
    expect(
      await py`${PAIR}
        import serial.rs485
        a.baudrate = b.baudrate = 76800
        a.set_low_latency_mode(True)
        a.break_condition = True
        show(b.read(1))
        a.break_condition = False
        a.rs485_mode = serial.rs485.RS485Settings()
        a.write(b"\x55")
        show(b.read(1))`,
    ).toEqual(['00', '55']);
  });
});

test('node-serialport exchanges lines, changes the rate, and sets modem lines', async () => {
  const script = `
    import { once } from 'node:events';
    import { promisify } from 'node:util';
    import { ReadlineParser, SerialPort } from 'serialport';

    const call = (port, method, ...args) => promisify(port[method]).apply(port, args);
    const [a, b] = ['ttyS0', 'ttyS1'].map(
      (name) => new SerialPort({ path: process.env.TTYFS_DIR + '/' + name, baudRate: 115200 }),
    );
    await Promise.all([once(a, 'open'), once(b, 'open')]);
    const lines = b.pipe(new ReadlineParser())[Symbol.asyncIterator]();
    const shown = [];
    for (const [baudRate, line] of [[115200, 'hello'], [460800, 'x'.repeat(20000)]]) {
      for (const port of [a, b]) await call(port, 'update', { baudRate });
      a.write(line + '\\n');
      await call(a, 'drain');
      shown.push((await lines.next()).value === line);
    }
    await call(a, 'set', { dtr: false, rts: true });
    const { cts, dsr, dcd } = await call(b, 'get');
    for (const port of [a, b]) await call(port, 'close');
    console.log(JSON.stringify([...shown, { cts, dsr, dcd }]));`;
  const mounted = await mount();
  const node = [process.execPath, '--input-type=module', '-e', script];
  const shown = JSON.parse(await output(mounted.run(node, { cwd: ROOT })));
  expect(shown).toEqual([true, true, { cts: true, dsr: false, dcd: false }]);
});
