/** What the storm can only hit by luck: an event at each instant of a frame, on the virtual clock. */
import { expect, test } from 'vitest';
import { TIOCVHANGUP } from '../../src/abi/ioctls.js';
import { lostBytes } from '../../src/board/status.js';
import { openPair } from '../support/bench.js';

const BIT_NS = 1e9 / 9600;

const EVENTS = {
  'the reader hangs up': ({ b }) => b.ioctl(TIOCVHANGUP),
  'the reader closes and opens': (pair) => (pair.b.close(), (pair.b = pair.open('ttyS1'))),
  'the writer hangs up': ({ a }) => a.ioctl(TIOCVHANGUP),
  'the reader is removed': ({ board }) => board.remove('ttyS1'),
  'the cable is pulled': ({ board }) => board.unwire('ttyS0'),
  'the cable is pulled and the reader closes': async ({ board, b }) => {
    await board.unwire('ttyS0');
    b.ioctl(TIOCVHANGUP);
  },
  'the cable is pulled and put back': async ({ board }) => {
    await board.unwire('ttyS0');
    await board.wire('ttyS0', 'ttyS1');
  },
};

test.each(Object.keys(EVENTS))('each byte is read or counted once if %s', async (event) => {
  for (let bits = 10; bits <= 20; bits += 1 / 3) {
    const pair = await openPair();
    pair.a.write('UUUU');
    pair.advance(bits * BIT_NS);
    await EVENTS[event](pair);
    pair.settle();
    const read = pair.b.startRead().result?.length ?? 0;
    const lost = pair.board.slots().flatMap((slot) => Object.values<number>(lostBytes(slot)));
    expect(
      lost.reduce((a, b) => a + b, read),
      `after ${bits} bits`,
    ).toBe(4);
  }
});
