import { truncateSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { PARMRK } from '../../src/abi/termios.js';
import { Player } from '../../src/far-ends/replay/player.js';
import { scriptOf } from '../../src/far-ends/replay/script.js';
import { eventLine, headerLine } from '../../src/recording/format.js';
import { MS, SECOND } from '../support/bench.js';
import { farBench } from './support.js';

const FRAME_NS = SECOND / 960;
const NO_PINS = { dtr: false, rts: false, cts: false, dsr: false, dcd: false, ri: false };

function data(direction, startNs, text) {
  const timeNs = Math.round(startNs + text.length * FRAME_NS);
  return {
    type: 'data',
    direction,
    startNs: Math.round(startNs),
    timeNs,
    bytes: Buffer.from(text),
  };
}
const power = (timeNs, on) => ({ type: 'power', on, timeNs });
const pins = (timeNs, up) => ({ type: 'pins', pins: { ...NO_PINS, ...up }, timeNs });

/** Opened at 5 s, greeted 100 ms later, and answered 30 ms after the end of each command. */
const DIALOGUE = [
  pins(0, { cts: true }),
  power(0, false),
  data('rx', SECOND, 'unheard'),
  power(5 * SECOND, true),
  data('rx', 5100 * MS, 'hi'),
  data('tx', 6 * SECOND, 'AT\r'),
  data('rx', 6030 * MS + 3 * FRAME_NS, 'OK'),
  data('tx', 7 * SECOND, 'ATD1\r'),
  pins(7030 * MS + 5 * FRAME_NS, { cts: true, dcd: true }),
  power(8 * SECOND, false),
  pins(9 * SECOND, { cts: true }),
];

async function playing(events) {
  const bench = await farBench();
  const open = async (context) => new Player(scriptOf(events), context, undefined);
  await bench.wire({ text: 'replay', open });
  return bench;
}

describe('the player', () => {
  test('waits for the program however long it takes, and answers with the recorded delays', async () => {
    const bench = await playing(DIALOGUE);
    const started = [];
    bench.board.slot('ttyS0').connector.listen(({ type, direction, bytes, timeNs }) => {
      if (type === 'frames' && direction === 'rx') started.push(timeNs - bytes.length * FRAME_NS);
    });
    bench.advance(60 * SECOND);
    const [port, openedNs] = [bench.open(), bench.now()];
    bench.settle();
    expect([port.readAvailable().toString(), port.inputs()]).toEqual(['hi', 'cts']);
    expect(started[0] - openedNs).toBeCloseTo(100 * MS, -1);

    port.write('AT');
    bench.advance(60 * SECOND);
    started.length = 0;
    const sentNs = bench.now() + FRAME_NS;
    port.write('\r');
    bench.settle();
    expect(port.readAvailable().toString()).toBe('OK');
    expect(started[0] - sentNs).toBeCloseTo(30 * MS, -1);
    expect(bench.state()).toBe('playing; 3 of 8 bytes have matched');

    port.write('ATD1\r');
    bench.settle();
    expect(port.inputs()).toBe('cts dcd');
    port.close();
    bench.settle();
    expect(bench.board.slot('ttyS0').connector.inputs.dcd).toBe(false);
    expect([bench.state(), bench.board.verdicts()]).toEqual(['played to the end', []]);
  });

  test('keeps the greeting from an open as short as that of stty', async () => {
    const bench = await playing(DIALOGUE);
    bench.open().close();
    bench.advance(SECOND);
    expect(await bench.open().receiveThrough('hi')).toBe('hi');
  });

  test('does not wait for a close that the program has already been through', async () => {
    const bench = await playing([
      power(0, true),
      pins(5 * MS, { dcd: true }),
      power(6 * MS, false),
      pins(6 * MS, {}),
      power(SECOND, true),
      data('rx', SECOND, 'hi'),
    ]);
    bench.open().close();
    expect(await bench.open().receiveThrough('hi')).toBe('hi');
  });

  test('echoes a byte only once it has come, and plays breaks', async () => {
    const bench = await playing([
      power(0, true),
      data('tx', 0, 'abc'),
      data('rx', FRAME_NS, 'ABC'),
      { type: 'break', direction: 'rx', on: true, timeNs: 10 * MS },
      { type: 'break', direction: 'rx', on: false, timeNs: 20 * MS },
    ]);
    const port = bench.open();
    port.stty({ set: { c_iflag: PARMRK } });
    const answers = [...'abc'].map((char) => {
      port.write(char);
      bench.settle();
      return port.readAvailable().toString('latin1');
    });
    expect(answers).toEqual(['A', 'B', 'C\xff\0\0']);
  });

  test.each([[[]], [[power(0, false)]]])(
    'plays what was trimmed of its open: %#',
    async (start) => {
      const bench = await playing([
        ...start,
        data('tx', SECOND, 'AT'),
        data('rx', 2 * SECOND, 'OK'),
      ]);
      const port = bench.open();
      port.write('AT');
      bench.settle();
      expect([port.readAvailable().toString(), bench.state()]).toEqual(['OK', 'played to the end']);
    },
  );

  test.each([
    ['tx', 115200, 1],
    ['rx', 115200, 1],
    ['tx', 9600, 0],
    ['rx', 9600, 0],
  ])('of %s at %i baud warns a port at 9600 %i times', async (direction, baud, count) => {
    const warnings = [];
    const settings = { baud, dataBits: 8, parity: 'none', stopBits: 1 };
    const script = scriptOf([{ type: 'settings', settings, timeNs: 0 }, data(direction, 0, 'AT')]);
    const bench = await farBench();
    const log = { warn: (message) => warnings.push(message) };
    const open = async (context) => new Player(script, { ...context, log }, undefined);
    await bench.wire({ text: 'replay', open });
    const port = bench.open();
    if (direction === 'tx') port.write('AT');
    bench.settle();
    port.close();
    bench.settle();
    const warning = 'ttyS0 is at 9600 8N1, but its recording was made at 115200 8N1';
    expect(warnings).toEqual(Array(count).fill(expect.stringContaining(warning)));
  });

  test.each([
    ['AT\rATH0\r', 'at offset 5: expected 44 31 0d |D1.|, got 48 30 0d |H0.|'],
    ['AT\rATD1\r\0', 'at offset 8: expected nothing more, got 00 |.|'],
    ['AT\r', 'at offset 3: expected 41 54 44 31 0d |ATD1.|, got nothing more'],
  ])('reports a program that sends %j', async (sent, report) => {
    const bench = await playing(DIALOGUE);
    bench.open().write(sent);
    bench.settle();
    await bench.board.unwire('ttyS0');
    expect(bench.board.verdicts()).toEqual([`ttyS0 differs from its recording ${report}`]);
  });
});

describe('replay:FILE', () => {
  const header = headerLine({ port: 'ttyS0', started: '2026-01-01T00:00:00.000Z' });

  test('plays a file', async () => {
    const bench = await farBench();
    bench.file('r.jsonl', header + DIALOGUE.map(eventLine).join(''));
    await bench.wire('replay:r.jsonl');
    const port = bench.open();
    await port.send('AT\r');
    expect(await port.receiveThrough('OK')).toBe('hiOK');
  });

  test('refuses what it cannot play', async () => {
    const bench = await farBench();
    bench.file('broken', `${header}{"type":`);
    bench.file(
      'gap',
      header + eventLine({ type: 'gap', timeNs: 0, missedEvents: 1, missedBytes: 1 }),
    );
    truncateSync(bench.file('huge', ''), 33 << 20);
    for (const [name, message] of Object.entries({
      missing: '(no such file or directory); give a file from ttyfs run --record',
      '.': '(not a regular file)',
      huge: '(larger than 32 MiB)',
      broken: 'broken:2: the recording is cut short',
      gap: 'has a gap where the sniffer fell behind',
    })) {
      await expect(bench.wire(`replay:${name}`)).rejects.toThrow(message);
    }
  });
});
