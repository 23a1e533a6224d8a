import { describe, expect, test } from 'vitest';
import * as I from '../../../src/abi/ioctls.js';
import * as T from '../../../src/abi/termios.js';
import { createBench, MS, openPair, SECOND } from '../../support/bench.js';

const pattern = (length) => Buffer.from(Array.from({ length }, (_, i) => (i * 7 + (i >> 8)) & 255));

/** When the last frame that `port` sends ends. */
function watchLastFrame(board, port) {
  const seen = { endNs: NaN };
  board.slot(port).connector.listen((event) => {
    if (event.type === 'frames' && event.direction === 'tx') seen.endNs = event.timeNs;
  });
  return seen;
}

describe.each([1, 'max'])('the virtual clock at speed %s', (speed) => {
  test.each([1200, 9600, 115200, 921600])('two seconds of data at %i baud', async (baud) => {
    const { board, a, b, settle } = await openPair({ baud, speed });
    const last = watchLastFrame(board, 'ttyS0');
    const data = pattern(baud / 5);
    expect(a.write(data)).toBe(data.length);
    settle();
    expect(last.endNs).toBeCloseTo(2 * SECOND, -1);
    expect(b.readAvailable().equals(data)).toBe(true);
  });

  test.each([
    ['5N1.5', T.CS5 | T.CSTOPB, 7.5],
    ['7E1', T.CS7 | T.PARENB, 10],
    ['8O2', T.CS8 | T.PARENB | T.PARODD | T.CSTOPB, 12],
  ])('a frame of %s takes its bits', async (_, c_cflag, bits) => {
    const { board, a, settle } = await openPair({ speed });
    const last = watchLastFrame(board, 'ttyS0');
    a.stty({ clear: { c_cflag: T.CSIZE }, set: { c_cflag } });
    a.write(pattern(96));
    settle();
    expect(last.endNs).toBeCloseTo(bits * 10 * MS, 0);
  });

  test('tcdrain returns within a fifth of a frame of the last bit', async () => {
    const { a, now } = await openPair({ baud: 1200, speed });
    a.write(pattern(120));
    a.ioctl(I.TCSBRK, 1);
    expect(now()).toBeGreaterThanOrEqual(SECOND - 1);
    expect(now()).toBeLessThanOrEqual(SECOND + SECOND / 120 / 5 + 1);
  });

  test('an idle board has no timer', async () => {
    const { a, b, runtime, advance } = await openPair({ speed });
    a.write('hello');
    advance(SECOND);
    b.startRead();
    b.startRead();
    expect(runtime.clock.untilDueNs).toBe(Infinity);
  });
});

describe('when a reader gets its bytes', () => {
  const frameNs = SECOND / 960;

  test('at the trigger level, and else four frames after the last', async () => {
    const { a, b } = await openPair();
    a.write(pattern(11));
    const first = b.startRead();
    expect(first.wait()).toHaveLength(8);
    expect(first.endNs).toBeCloseTo(8 * frameNs, 0);
    const second = b.startRead();
    expect(second.wait()).toHaveLength(3);
    expect(second.endNs).toBeCloseTo(15 * frameNs, 0);
  });

  test('in larger pieces once they are a stream, and until that pauses', async () => {
    const { a, b, kernel } = await openPair();
    // One stream is a 256th of a crowd.
    kernel.streamDelayNs = 256 * 32.5 * frameNs;
    const sizes = [204, 8].flatMap((length) => {
      a.write(pattern(length));
      const reads = [];
      for (let left = length; left > 0; left -= reads.at(-1)) reads.push(b.read().length);
      return reads;
    });
    expect(sizes).toEqual([...Array(16).fill(8), 32, 32, 12, 8]);
  });

  test('one by one on a slow line', async () => {
    const { a, b, now } = await openPair({ baud: 300 });
    a.write('ab');
    expect(b.read().toString()).toBe('a');
    expect(now()).toBeCloseTo(SECOND / 30, 0);
  });

  test('just as exactly on a board that has been up for a year', async () => {
    const { open, advance, runtime } = await createBench({ baud: 921600 });
    const [a, b] = [open('ttyS0'), open('ttyS1')];
    advance(365 * 24 * 3600 * SECOND);
    const startNs = runtime.clock.nowNs();
    a.write(pattern(32));
    expect(b.read()).toEqual(pattern(32));
    expect(runtime.clock.nowNs() - startNs).toBeCloseTo((32 * SECOND) / 92160, 1);
  });

  test('unharmed when the clock moves its origin in mid-transfer', async () => {
    const { a, b, advance, settle, runtime } = await openPair();
    b.stty({ baud: 9600, set: { c_cflag: T.CSTOPB } });
    advance(2 ** 42 - 50 * MS);
    a.write(pattern(200));
    settle();
    expect(runtime.clock.originNs).toBeGreaterThan(0);
    expect(b.readAvailable()).toEqual(pattern(200));
  });
});
