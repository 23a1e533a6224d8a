import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TIOCSBRK } from '../../src/abi/ioctls.js';
import { Tap } from '../../src/sniffer/tap.js';
import { VcdWriter } from '../../src/recording/vcd.js';
import { createBench, MS, openPair } from '../support/bench.js';

const header = { port: 'ttyS0', started: '2026-01-01T12:00:00.000Z' };

function clip({ board, runtime }, port: string) {
  const tap = runtime.enter(() => new Tap(board.slot(port), board.clock, () => undefined));
  return {
    tick: () => runtime.enter(() => tap.tick()),
    finish() {
      runtime.enter(() => tap.close());
      const items = [];
      for (let item; (item = tap.take());) items.push(item);
      return items;
    },
  };
}

const ofType = (items, type) => items.filter((item) => item.type === type);

/** With `piecemeal`, the text is taken at each mark, as the command does. */
function vcdOf(items, piecemeal = true) {
  const vcd = new VcdWriter(header, 921600);
  const parts = items.map((item) =>
    'type' in item ? (vcd.add(item), '') : piecemeal ? vcd.take(item.settledNs) : '',
  );
  return parts.join('') + vcd.end();
}

/** Each change of one signal, as "tick:level". */
function changesOf(vcd: string, signal: string) {
  const code = new RegExp(`wire 1 (\\w) ${signal} `).exec(vcd)![1];
  let tick = '';
  return vcd.split('\n').flatMap((line) => {
    if (line.startsWith('#')) tick = line.slice(1);
    return line.length === 2 && line[1] === code && line[0] !== '#' ? `${tick}:${line[0]}` : [];
  });
}

describe('a tap', () => {
  it('joins frames that follow each other, and gives their exact times', async () => {
    const bench = await openPair();
    const tap = clip(bench, 'ttyS0');
    bench.advance(MS);
    bench.a.write('abc');
    bench.advance(2 * MS);
    tap.tick();
    bench.advance(7 * MS);
    bench.a.write('d');
    bench.settle();
    const data = ofType(tap.finish(), 'data');
    expect(data.map((e) => [Buffer.from(e.bytes).toString(), e.startNs, e.timeNs])).toEqual([
      ['abc', 1_000_000, 4_125_000],
      ['d', 10_000_000, 11_041_667],
    ]);
  });

  it('says nothing of a receiver that samples a slightly wrong rate and reads it right', async () => {
    const bench = await openPair();
    bench.a.stty({ baud: 9700 });
    const tap = clip(bench, 'ttyS1');
    bench.a.write('hello');
    bench.settle();
    const items = tap.finish();
    expect(ofType(items, 'received')).toEqual([]);
    expect(ofType(items, 'data')).toMatchObject([{ settings: { baud: 921600 / 95 } }]);
  });

  it('sees a break come and go with its cable', async () => {
    const bench = await openPair();
    bench.a.ioctl(TIOCSBRK);
    const tap = clip(bench, 'ttyS1');
    bench.advance(10 * MS);
    await bench.board.unwire('ttyS1');
    bench.advance(10 * MS);
    await bench.board.wire('ttyS1', 'ttyS0');
    expect(changesOf(vcdOf(tap.finish()), 'rx')).toEqual(['0:0', '100000:1', '200000:0']);
  });

  it.each([1, 'max'])(
    'never marks as settled a time that it tells of later (%s)',
    async (speed) => {
      const step = fc.record({
        writer: fc.nat(1),
        size: fc.nat(300),
        pauseNs: fc.nat(100 * MS),
        tick: fc.boolean(),
      });
      const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
        const bench = await openPair({ speed });
        const tap = clip(bench, 'ttyS0');
        const sent = [0, 0];
        for (const { writer, size, pauseNs, tick } of steps) {
          sent[writer] += [bench.a, bench.b][writer].write(Buffer.alloc(size, size));
          bench.advance(pauseNs);
          if (tick) tap.tick();
        }
        bench.settle();
        const items = tap.finish();
        const count = (direction) =>
          ofType(items, 'data').reduce(
            (n, e) => n + (e.direction === direction ? e.bytes.length : 0),
            0,
          );
        expect([count('tx'), count('rx')]).toEqual(sent);
        expect(vcdOf(items)).toBe(vcdOf(items, false));
      });
      await fc.assert(property, { seed: 4, numRuns: 25 });
    },
  );
});

describe('a waveform', () => {
  it('is low wherever either of two colliding frames is', async () => {
    const bench = await createBench({ wire: ['ttyS0=bus:a', 'ttyS1=bus:a', 'ttyS2=bus:a'] });
    const [, b, c] = ['ttyS0', 'ttyS1', 'ttyS2'].map((name) => bench.open(name));
    const tap = clip(bench, 'ttyS0');
    bench.advance(MS);
    b.write([0xfe]);
    c.write([0x7d]);
    bench.settle();
    const atBit = (bit) => Math.round(10_000 + (bit * 1e7) / 9600);
    // Together they make 7c: the start bit and two data bits are low, and so is the last.
    expect(changesOf(vcdOf(tap.finish()), 'rx')).toEqual([
      '0:1',
      `${atBit(0)}:0`,
      `${atBit(3)}:1`,
      `${atBit(8)}:0`,
      `${atBit(9)}:1`,
    ]);
  });

  it('is unknown during a gap', () => {
    const pins = { dtr: true, rts: false, cts: false, dsr: false, dcd: false, ri: false };
    const vcd = vcdOf([
      { timeNs: 0, type: 'pins', pins },
      { timeNs: 1000, type: 'power', on: true },
      { timeNs: 5000, type: 'gap', missedEvents: 1, missedBytes: 0 },
      { timeNs: 5000, type: 'pins', pins: { ...pins, dtr: false } },
    ]);
    expect(changesOf(vcd, 'dtr')).toEqual(['0:1', '10:x', '50:0']);
    expect(changesOf(vcd, 'tx')).toEqual(['0:1', '10:x', '50:1']);
  });
});
