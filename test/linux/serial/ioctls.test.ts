import { describe, expect, test } from 'vitest';
import * as I from '../../../src/abi/ioctls.js';
import * as S from '../../../src/abi/serial.js';
import * as T from '../../../src/abi/termios.js';
import { createBench, MS, openPair, USER } from '../../support/bench.js';

const rateOf = (board, port) => board.slot(port).connector.format.baud;
const serialOf = (port) => S.serial_struct.decode(port.ioctl(I.TIOCGSERIAL));
const setSerial = (port, changes) =>
  port.ioctl(I.TIOCSSERIAL, S.serial_struct.encode({ ...serialOf(port), ...changes }));

describe('speeds', () => {
  test.each([
    [115200, 115200, 115200, undefined],
    [14400, 14400, 14400, undefined],
    [500000, 500000, 460800, /runs at 460800 baud.*--clock/],
    [4000000, 9600, 9600, /cannot run at 4000000.*--clock 64000000/],
    [930816, 930816, 921600, undefined],
    [930817, 9600, 9600, /cannot run at 930817/],
    [1, 1, 921600 / 65535, /runs at 14 baud/],
  ])('%i reads back as %i and runs at %i', async (asked, shown, actual, explanation) => {
    const { a, board, log } = await openPair();
    log.lines.length = 0;
    expect(a.stty({ baud: asked })).toBe(0);
    expect([a.termios().c_ospeed, rateOf(board, 'ttyS0')]).toEqual([shown, actual]);
    expect(log.lines).toEqual(explanation ? [expect.stringMatching(explanation)] : []);
  });

  const B57600 = 0x1001;
  const input = (code) => code << T.IBSHIFT;
  test.each([
    ['a standard rate gets its code', T.BOTHER, 57600, B57600, 57600],
    ['another rate keeps BOTHER', T.BOTHER, 57000, T.BOTHER, 57000],
    ['too high a rate leaves the old code', T.BOTHER, 4e6, T.B9600, 9600],
    ['input follows output', T.B38400 | input(T.B9600), 0, T.B38400 | input(T.B38400), 38400],
  ])('%s', async (_name, asked, c_ospeed, codes, rate) => {
    const { a } = await openPair();
    a.ioctl(I.TCSETS2, T.struct_termios2.encode({ ...a.termios(), c_cflag: asked, c_ospeed }));
    expect(a.termios()).toMatchObject({ c_cflag: codes, c_ispeed: rate, c_ospeed: rate });
  });

  test('B0 drops DTR and RTS, and leaving it raises them', async () => {
    const { a, b } = await openPair();
    const seen = () => b.getInt(I.TIOCMGET) & (I.TIOCM_CTS | I.TIOCM_DSR);
    a.stty({ baud: 0 });
    expect([seen(), a.termios().c_cflag & T.CBAUD]).toEqual([0, T.B0]);
    a.stty({ baud: 9600 });
    expect(seen()).toBe(I.TIOCM_CTS | I.TIOCM_DSR);
  });

  test.each([
    [S.ASYNC_SPD_HI, 57600, 57600],
    [S.ASYNC_SPD_VHI, 115200, 115200],
    [S.ASYNC_SPD_SHI, 230400, 230400],
    [S.ASYNC_SPD_WARP, 460800, 460800],
    [S.ASYNC_SPD_CUST, 30720, 38400],
  ])('flag %i turns 38400 into %i, for any user', async (flag, actual, shown) => {
    const { open, board } = await createBench({ baud: 38400 });
    const port = open('ttyS0', { caller: USER });
    expect(setSerial(port, { flags: serialOf(port).flags + flag, custom_divisor: 30 })).toBe(0);
    expect([rateOf(board, 'ttyS0'), port.termios().c_ospeed]).toEqual([actual, shown]);
  });

  test('TCSETSW sends what is queued at the old speed', async () => {
    const { a, b, settle } = await openPair();
    a.write('old speed');
    a.stty({ baud: 115200 }, I.TCSETSW2);
    settle();
    expect(b.readAvailable().toString()).toBe('old speed');
  });
});

describe('serial_struct', () => {
  test('has the bytes of the 64-bit and the 32-bit header', async () => {
    const { b } = await openPair();
    const common = `1f000000 01000000 00000000 15000000 00000090 40000000 00000000 00100e00
      32000200 00000000 b80b0000`;
    const bytes = (rest) => Buffer.from(`${common}${rest}`.replace(/\s/g, ''), 'hex');
    expect(b.ioctl(I.TIOCGSERIAL)).toEqual(bytes(`00000000 00002040 ${'00'.repeat(20)}`));
    expect(b.ioctl(I.TIOCGSERIAL, 0, 'compat_ioctl')).toEqual(bytes(`00002040 ${'00'.repeat(12)}`));
  });

  test('who may change what', async () => {
    const { a, open } = await openPair();
    const user = open('ttyS0', { caller: USER });
    const before = serialOf(a);
    expect(setSerial(user, { closing_wait: 1 })).toBe('EPERM');
    expect(setSerial(user, { flags: before.flags + S.ASYNC_HUP_NOTIFY })).toBe('EPERM');
    expect(setSerial(a, { irq: 5, closing_wait: 1 })).toBe('EINVAL');
    expect(setSerial(a, { baud_base: 0 })).toBe('EINVAL');
    expect(serialOf(a)).toEqual(before);
    expect(setSerial(a, { closing_wait: 1, close_delay: 2 })).toBe(0);
    expect(serialOf(user)).toEqual({ ...before, closing_wait: 1, close_delay: 2 });
  });
});

describe('modem lines', () => {
  test('TIOCMSET leaves OUT2, so the port goes on working', async () => {
    const { a, b } = await openPair();
    a.setInt(I.TIOCMSET, I.TIOCM_RTS);
    const inputs = I.TIOCM_CTS | I.TIOCM_DSR | I.TIOCM_CAR;
    expect(a.getInt(I.TIOCMGET)).toBe(I.TIOCM_RTS | I.TIOCM_OUT2 | inputs);
    b.write('x');
    expect(a.read().toString()).toBe('x');
  });

  test('TIOCM_LOOP turns the port on itself', async () => {
    const { a, b, settle } = await openPair();
    a.setInt(I.TIOCMBIS, I.TIOCM_LOOP);
    a.write('me');
    settle();
    expect([a.readAvailable().toString(), b.readAvailable().length]).toEqual(['me', 0]);
  });

  test('TIOCMIWAIT ends at a new change of a chosen line, and the counters show it', async () => {
    const { a, b } = await openPair();
    a.setInt(I.TIOCMBIC, I.TIOCM_DTR);
    const waiting = b.startIoctl(I.TIOCMIWAIT, I.TIOCM_DSR);
    a.setInt(I.TIOCMBIC, I.TIOCM_RTS);
    expect(waiting.done).toBe(false);
    a.setInt(I.TIOCMBIS, I.TIOCM_DTR);
    expect(waiting.result).toBe(0);
    expect(b.icount()).toMatchObject({ cts: 1, dsr: 2, dcd: 2, rng: 0 });
  });

  test('a carrier lost under CLOCAL does not hang up when CLOCAL is cleared', async () => {
    const { a, b } = await openPair();
    a.close();
    b.stty({ clear: { c_cflag: T.CLOCAL } });
    expect(b.write('x')).toBe(1);
  });
});

test('TIOCOUTQ counts the ring, and TIOCSERGETLSR sees the chip too', async () => {
  const { a, advance } = await openPair();
  const state = () => [a.getInt(I.TIOCOUTQ), a.getInt(I.TIOCSERGETLSR)];
  a.write(Buffer.alloc(96));
  expect(state()).toEqual([32, 0]);
  advance(99 * MS);
  expect(state()).toEqual([0, 0]);
  advance(2 * MS);
  expect(state()).toEqual([0, I.TIOCSER_TEMT]);
});

test('without CREAD nothing is read, and the bytes are counted', async () => {
  const { a, b, settle, board } = await openPair();
  b.stty({ clear: { c_cflag: T.CREAD } });
  a.write('abc');
  settle();
  const { discarded } = board.driver.state[1].port;
  expect([b.readAvailable().length, b.icount().rx, discarded.input]).toEqual([0, 3, 3]);
});

test('n_null refuses data, and n_tty comes back', async () => {
  const { a, b } = await openPair();
  expect([a.setInt(I.TIOCSETD, 99), a.setInt(I.TIOCSETD, I.N_NULL)]).toEqual(['EINVAL', 0]);
  expect([a.getInt(I.TIOCGETD), a.read(), a.write('x')]).toEqual([27, 'EOPNOTSUPP', 'EOPNOTSUPP']);
  expect(a.ioctl(I.TCGETS)).toBe('EINVAL');
  a.setInt(I.TIOCSETD, I.N_TTY);
  a.write('x');
  expect(b.read().toString()).toBe('x');
});

test('root can lock settings until the last close', async () => {
  const { a, open, board } = await openPair();
  const user = open('ttyS0', { caller: USER });
  const nothing = user.ioctl(I.TIOCGLCKTRMIOS);
  const speed = Buffer.from(nothing);
  speed.writeUInt32LE(T.CBAUD, 8);
  expect([user.ioctl(I.TIOCSLCKTRMIOS, speed), a.ioctl(I.TIOCSLCKTRMIOS, speed)]).toEqual([
    'EPERM',
    0,
  ]);
  expect(user.ioctl(I.TIOCGLCKTRMIOS)).toEqual(speed);
  user.stty({ baud: 300, set: { c_cflag: T.CSTOPB } });
  expect([rateOf(board, 'ttyS0'), a.termios().c_cflag & T.CSTOPB]).toEqual([9600, T.CSTOPB]);
  for (const port of [a, user]) port.close();
  expect(open('ttyS0').ioctl(I.TIOCGLCKTRMIOS)).toEqual(Buffer.alloc(36));
});

test('TIOCSERCONFIG restarts a port that root alone has open', async () => {
  const { a, b, open, settle } = await openPair();
  const user = open('ttyS0', { caller: USER });
  expect([user.ioctl(I.TIOCSERCONFIG), a.ioctl(I.TIOCSERCONFIG)]).toEqual(['EPERM', 'EBUSY']);
  user.close();
  expect(a.ioctl(I.TIOCSERCONFIG)).toBe(0);
  a.write('x');
  b.write('y');
  settle();
  expect(`${b.readAvailable()}${a.readAvailable()}`).toBe('xy');
  // DTR fell and rose, which the far chip has latched as one change.
  expect([b.icount().dsr, b.getInt(I.TIOCMGET) & I.TIOCM_DSR]).toEqual([1, I.TIOCM_DSR]);
});

test('the small ones', async () => {
  const { a } = await openPair();
  const size = Buffer.from([24, 0, 80, 0, 0, 0, 0, 0]);
  a.ioctl(I.TIOCSWINSZ, size);
  expect([a.ioctl(I.TIOCGWINSZ), a.getInt(I.TIOCGDEV)]).toEqual([size, 0x440]);
  a.setInt(I.TIOCSSOFTCAR, 0);
  expect([a.getInt(I.TIOCGSOFTCAR), a.termios().c_cflag & T.CLOCAL]).toEqual([0, 0]);
  expect([I.TCGETA, I.TCGETS, I.TCGETS2].map((cmd) => a.ioctl(cmd).length)).toEqual([18, 36, 44]);
  const refused = [a.ioctl(0x5454), a.ioctl(I.TCFLSH, 3), a.ioctl(I.TCXONC, 4)];
  expect(a.ioctl(I.TIOCGPTPEER)).toBe('EIO');
  expect(refused).toEqual(['ENOTTY', 'EINVAL', 'EINVAL']);
  a.ioctl(I.TIOCVHANGUP);
  expect([a.ioctl(I.TCGETS), a.ioctl(I.TIOCSPGRP)]).toEqual(['EIO', 'ENOTTY']);
});

test('a debugger can work a closed port by polling', async () => {
  const { board, open, start, runtime, settle } = await createBench({ baud: 115200 });
  const b = open('ttyS1');
  const driver = board.driver.tty_driver;
  runtime.enter(() => driver.ops.poll_init(driver, 0, '115200n8'));
  expect(driver.ops.poll_get_char(driver, 0)).toBeUndefined();
  for (const char of Buffer.from('ok\n')) start(driver.ops.poll_put_char(driver, 0, char)).wait();
  b.write('g');
  settle();
  expect([b.readAvailable().toString(), driver.ops.poll_get_char(driver, 0)]).toEqual([
    'ok\r\n',
    103,
  ]);
});
