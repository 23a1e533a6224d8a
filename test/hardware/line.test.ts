import { describe, expect, test } from 'vitest';
import * as I from '../../src/abi/ioctls.js';
import * as T from '../../src/abi/termios.js';
import { MS, openPair } from '../support/bench.js';

const MARKS = { c_iflag: T.INPCK | T.PARMRK };
const format = (baud, c_cflag, more = {}) => ({
  baud,
  clear: { c_cflag: T.CSIZE },
  set: { c_cflag, ...more },
});

describe.each([1, 'max'])('ends that differ, at speed %s', (speed) => {
  async function cross(sender, receiver, bytes, clock = undefined) {
    const { a, b, settle } = await openPair({ speed, clock });
    a.stty(sender);
    b.stty(receiver);
    a.write(bytes);
    settle();
    return { read: [...b.readAvailable()], icount: b.icount() };
  }

  // Each result is worked out from the waveform: low start bit, data from bit 0 up, high stop bit.
  const EVEN = T.PARENB;
  const MARK = T.PARENB | T.PARODD | T.CMSPAR;
  const SPACE = T.PARENB | T.CMSPAR;
  test.each([
    ['7E1 to 7E1 drops bit 7', [9600, T.CS7 | EVEN], [9600, T.CS7 | EVEN], [0xc1], [0x41], {}],
    ['7E1 to 8N1 shows parity', [9600, T.CS7 | EVEN], [9600, T.CS8], [0x43], [0xc3], {}],
    ['7N1 to 8N1 shows the stop bit', [9600, T.CS7], [9600, T.CS8], [0x41], [0xc1], {}],
    [
      'mark to space',
      [9600, T.CS8 | MARK],
      [9600, T.CS8 | SPACE],
      [65],
      [255, 0, 65],
      { parity: 1 },
    ],
    ['one stop bit is enough', [9600, T.CS8], [9600, T.CS8 | T.CSTOPB], [1, 2, 3], [1, 2, 3], {}],
    ['half speed: a zero is a break', [4800, T.CS8], [9600, T.CS8], [0], [255, 0, 0], { brk: 1 }],
    ['half speed: a long start bit', [4800, T.CS8], [9600, T.CS8], [0xff], [0xfe], {}],
    ['a start bit too short to count', [38400, T.CS8], [9600, T.CS8], [0xff], [], {}],
  ])('%s', async (_, sender, receiver, bytes, expected, errors) => {
    const { read, icount } = await cross(format(...sender), format(...receiver, MARKS), bytes);
    expect(read).toEqual(expected);
    expect(icount).toMatchObject({ frame: 0, parity: 0, brk: 0, ...errors });
  });

  test('a parity bit of 0 where the stop bit should be is a framing error', async () => {
    const { read, icount } = await cross(
      format(9600, T.CS8 | EVEN),
      format(9600, T.CS8, MARKS),
      [3],
    );
    expect(read.slice(0, 3)).toEqual([0xff, 0, 3]);
    expect(icount.frame).toBe(1);
  });

  test('a sample on the very start of a frame sees its start bit, at any time of day', async () => {
    const reads = new Set();
    for (let i = 0; i < 12; i++) {
      const { a, b, advance, settle } = await openPair({ speed });
      b.stty({ baud: 1200 });
      advance(i * 1234.5678 * MS);
      a.write([0, 255, 255, 255, 255, 255, 255, 255]);
      settle();
      reads.add(b.readAvailable().toString('hex'));
    }
    // The data bits are sampled 12, 20, ... 68 of the sender's bits in; 20 and 60 start a frame.
    expect([...reads]).toEqual(['bd']);
  });

  const all = [...Array(256).keys()];
  test.each([9408, 9504, 9696, 9792])('%i baud is near enough to 9600', async (baud) => {
    const { read } = await cross(format(baud, T.CS8), format(9600, T.CS8), all, 921_600_000);
    expect(read).toEqual(all);
  });

  test.each([8800, 10400])('%i baud is not', async (baud) => {
    const { read } = await cross(format(baud, T.CS8), format(9600, T.CS8), all, 921_600_000);
    expect(read).not.toEqual(all);
  });

  test('a break is one event however long, and data goes on after it', async () => {
    const { a, b, settle, now } = await openPair({ speed });
    b.stty({ set: MARKS });
    a.ioctl(I.TCSBRK, 0);
    expect(now()).toBe(250 * MS);
    a.ioctl(I.TCSBRKP, 20);
    expect(now()).toBe(2250 * MS);
    settle();
    a.write('x');
    settle();
    expect([...b.readAvailable()]).toEqual([0xff, 0, 0, 0xff, 0, 0, 0x78]);
    expect(b.icount().brk).toBe(2);
  });
});
