import { describe, expect, test } from 'vitest';
import * as I from '../../../src/abi/ioctls.js';
import * as S from '../../../src/abi/serial.js';
import * as T from '../../../src/abi/termios.js';
import { createBench, MS, openPair, SECOND } from '../../support/bench.js';

/** More than the flip buffers hold, and free of XON and XOFF. */
const FLOOD = Buffer.from(Array.from({ length: 700_000 }, (_, i) => 32 + (i % 91)));
const RTSCTS = { set: { c_cflag: T.CRTSCTS } };
const XONXOFF = { set: { c_iflag: T.IXON | T.IXOFF } };

function readAll({ settle }, port) {
  const parts = [];
  do {
    settle();
    parts.push(port.readAvailable());
  } while (parts.at(-1).length > 0);
  return Buffer.concat(parts);
}

describe('a reader that falls behind', () => {
  test.each([
    ['RTS/CTS', 1, RTSCTS],
    ['RTS/CTS', 'max', RTSCTS],
    ['XON/XOFF', 1, XONXOFF],
    ['XON/XOFF', 'max', XONXOFF],
  ])('holds the sender with %s at speed %s', async (_, speed, flow) => {
    const bench = await openPair({ speed, baud: 921600 });
    const { a, b } = bench;
    for (const end of [a, b]) end.stty(flow);
    const data = FLOOD.subarray(0, 50_000);
    const writing = a.startWrite(data);
    bench.settle();
    expect(writing.done).toBe(false);
    expect(b.icount().rx).toBeLessThan(speed === 1 ? 4200 : 8300);
    expect(readAll(bench, b).equals(data)).toBe(true);
    expect(b.icount()).toMatchObject({ overrun: 0, buf_overrun: 0 });
  });

  test('loses what it has no room for without flow control, and that is counted', async () => {
    const bench = await openPair({ baud: 921600 });
    bench.a.write(FLOOD);
    const kept = readAll(bench, bench.b);
    expect(kept.equals(FLOOD.subarray(0, 640 * 1024 + 4095))).toBe(true);
    expect(bench.b.icount().buf_overrun).toBe(FLOOD.length - kept.length);
  });

  test('loses nothing at speed max', async () => {
    const bench = await openPair({ speed: 'max' });
    const writing = bench.a.startWrite(FLOOD);
    bench.settle();
    expect(writing.done).toBe(false);
    expect(readAll(bench, bench.b).equals(FLOOD)).toBe(true);
  });
});

describe.each([1, 'max'])('at speed %s', (speed) => {
  test('CTS stops the sender after the frame in progress, and tcdrain waits for it', async () => {
    const { a, b, advance, settle } = await openPair({ speed });
    a.stty(RTSCTS);
    a.write('0123456789');
    advance(2.5 * (SECOND / 960));
    b.setInt(I.TIOCMBIC, I.TIOCM_RTS);
    const draining = a.startIoctl(I.TCSBRK, 1);
    advance(10 * SECOND);
    expect([b.readAvailable().toString(), draining.done]).toEqual(['012', false]);
    b.setInt(I.TIOCMBIS, I.TIOCM_RTS);
    settle();
    expect([b.readAvailable().toString(), draining.done]).toEqual(['3456789', true]);
  });

  test('XOFF goes out while output is stopped', async () => {
    const { a, b, settle } = await openPair({ speed });
    a.ioctl(I.TCXONC, I.TCOOFF);
    a.write('held');
    a.ioctl(I.TCXONC, I.TCIOFF);
    settle();
    expect([[...b.readAvailable()], a.getInt(I.TIOCOUTQ)]).toEqual([[0x13], 4]);
    a.ioctl(I.TCXONC, I.TCOON);
    expect(b.read().toString()).toBe('held');
  });

  test('a flush drops queued output, and later output follows', async () => {
    const bench = await openPair({ speed });
    const { a, b } = bench;
    a.write(Buffer.alloc(1000, 'x'));
    bench.advance(10 * MS);
    a.ioctl(I.TCFLSH, I.TCOFLUSH);
    a.write('end');
    const text = readAll(bench, b).toString();
    expect(text).toMatch(/^x{10,74}end$/);
    expect(bench.board.driver.state[0].port.discarded.output).toBe(1003 - text.length);
  });
});

describe.each([1, 'max'])('an RS-485 bus at speed %s', (speed) => {
  async function bus() {
    const wire = [0, 1, 2].map((line) => `ttyS${line}=bus:field`);
    const bench = await createBench({ speed, wire });
    return { ...bench, ports: [0, 1, 2].map((line) => bench.open(`ttyS${line}`)) };
  }
  const configure = (port, flags, before = 0, after = 0) => {
    const wanted = { flags, delay_rts_before_send: before, delay_rts_after_send: after };
    return S.serial_rs485.decode(port.ioctl(I.TIOCSRS485, S.serial_rs485.encode(wanted)));
  };
  const heard = (ports) => ports.map((port) => port.readAvailable().toString('latin1'));

  test('all hear a sender but itself, unless it asks to', async () => {
    const { ports, settle } = await bus();
    ports[0].write(FLOOD.subarray(0, 200));
    settle();
    const text = FLOOD.toString('latin1', 0, 200);
    expect(heard(ports)).toEqual(['', text, text]);
    configure(ports[1], S.SER_RS485_ENABLED | S.SER_RS485_RX_DURING_TX);
    ports[1].write('pong');
    settle();
    expect(heard(ports)).toEqual(['pong', 'pong', 'pong']);
  });

  test('RTS surrounds the frames by its delays', async () => {
    const { ports, settle, board } = await bus();
    configure(ports[0], S.SER_RS485_ENABLED, 5, 7);
    const edges = [];
    board.slot('ttyS0').connector.listen(({ type, pins, timeNs }) => {
      if (type === 'pins') edges.push([pins.rts, Math.round(timeNs / 1e3)]);
    });
    ports[0].write(Buffer.alloc(96));
    settle();
    expect(edges).toEqual([
      [true, 0],
      [false, 112_000],
    ]);
  });

  test('two senders at once corrupt each other: a low wins', async () => {
    const { ports, settle } = await bus();
    ports[0].write([0xf0]);
    ports[1].write([0x3c]);
    settle();
    expect(heard(ports)[2]).toBe('\x30');
  });

  test('settings are cut down to what is possible, and go with the cable', async () => {
    const { ports, board } = await bus();
    expect(configure(ports[0], 0xffff, 500, 3)).toEqual({
      flags: S.SER_RS485_ENABLED | S.SER_RS485_RTS_ON_SEND | S.SER_RS485_RX_DURING_TX,
      delay_rts_before_send: 100,
      delay_rts_after_send: 3,
    });
    await board.unwire('ttyS0');
    expect(ports[0].ioctl(I.TIOCGRS485)).toEqual(Buffer.alloc(32));
  });
});
