// The device interface over a stream in this process, and then modules in their child process.
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Duplex, PassThrough } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { TCSBRK } from '../../src/abi/ioctls.js';
import { CRTSCTS, PARMRK } from '../../src/abi/termios.js';
import { streamFarEnd } from '../../src/far-ends/plumbing/device/board-side.js';
import { runDevice } from '../../src/far-ends/plumbing/device/device-side.js';
import { LineSplitter, TOO_LONG } from '../../src/far-ends/plumbing/device/lines.js';
import { MS } from '../support/bench.js';
import { ALL_BYTES, eventually, farBench, hasText, isAlive, pattern } from './support.js';

function streamPair() {
  const [a, b] = [new PassThrough(), new PassThrough()];
  return [Duplex.from({ readable: a, writable: b }), Duplex.from({ readable: b, writable: a })];
}

async function withDevice(device, options = {}) {
  const bench = await farBench(options);
  const [near, far] = streamPair();
  let line;
  const finished = runDevice(far, (given) => device((line = given)));
  finished.catch(() => {});
  await bench.wire(streamFarEnd('device', near));
  return { ...bench, line, finished };
}

describe('the device interface', () => {
  test('carries all byte values, and more than a window of them, both ways', async () => {
    const echo = (line) => line.on('data', (bytes) => line.write(bytes));
    const port = (await withDevice(echo, { speed: 'max', baud: 921600 })).open();
    const data = Buffer.concat([ALL_BYTES, pattern(300_000)]);
    await port.send(data);
    expect((await port.receive(data.length)).equals(data)).toBe(true);
  });

  test('tells a slow device of a reset, a baud switch and a break in order with the data', async () => {
    const seen = [];
    const note = (text) => new Promise((resolve) => setTimeout(resolve, 3, seen.push(text)));
    const bench = await withDevice((line) => {
      line.on('data', (bytes) => note(`${bytes} at ${line.settings.baud}`));
      line.on('pins', ({ dtr, rts }) => note(`dtr ${+dtr} rts ${+rts}`));
      line.on('settings', ({ baud }) => note(`baud ${baud}`));
      line.on('break', () => note('break'));
      line.on('close', () => note('close'));
    });
    const port = bench.open();
    const say = (text) => (port.write(text), port.ioctl(TCSBRK, 1));
    port.setDtr(false);
    port.setDtr(true);
    say('sync');
    port.stty({ baud: 460800 });
    say('flash');
    port.ioctl(TCSBRK, 0);
    port.close();
    await bench.board.unwire('ttyS0');
    await bench.finished;
    expect(seen).toEqual([
      ...['dtr 1 rts 1', 'dtr 0 rts 1', 'dtr 1 rts 1', 'sync at 9600', 'baud 460800'],
      ...['flash at 460800', 'break', 'dtr 0 rts 0', 'close'],
    ]);
  });

  test('does what a device asks in order, at the pace of the line', async () => {
    const { open, line, until, board } = await withDevice((line) => line.setPins({ dcd: false }));
    const port = open();
    port.stty({ set: { c_iflag: PARMRK } });
    await until(() => port.inputs() === 'cts dsr');
    const events = [];
    board.slot('ttyS0').connector.listen((event) => events.push(event));
    line.write('a'.repeat(48));
    line.write('b'.repeat(48));
    line.setPins({ dcd: true, ri: true });
    line.sendBreak(10);
    line.write('c');
    await new Promise(setImmediate);
    expect((await port.receive(100)).subarray(95).toString('hex')).toBe('62ff000063');
    expect(port.inputs()).toBe('cts dsr dcd ri');
    const first = events.find(({ type }) => type === 'frames');
    const startNs = first.timeNs - first.bytes.length * first.format.frameNs;
    const edges = events.filter(({ type }) => type === 'pins' || type === 'break');
    expect(edges.map(({ timeNs }) => Math.round((timeNs - startNs) / MS))).toEqual([100, 100, 110]);
  });

  test('garbles when the device has settings of its own, until they agree', async () => {
    const { open, line } = await withDevice((line) => line.setSettings({ baud: 19200 }));
    const port = open();
    line.write('UUUUUUUU');
    line.setSettings(undefined);
    line.sendBreak(5);
    line.write('clear');
    expect(await port.receiveThrough('clear')).not.toContain('UUUU');
  });

  test('holds the writer while a listener is busy, and loses nothing', async () => {
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const got = [];
    const slow = (line) => line.on('data', (bytes) => gate.then(() => got.push(bytes)));
    const bench = await withDevice(slow, { speed: 'max' });
    const data = pattern(500_000);
    const call = bench.open().startWrite(data);
    await bench.until(() => bench.state() === 'running, not reading');
    bench.settle();
    expect(call.done).toBe(false);
    release();
    await bench.until(() => Buffer.concat(got).length === data.length);
    expect(Buffer.concat(got).equals(data)).toBe(true);
  });

  test('obeys RTS when the port uses it, and goes on when it stops using it', async () => {
    const { open, line, advance } = await withDevice(() => {});
    const port = open();
    port.stty({ set: { c_cflag: CRTSCTS } });
    port.setRts(false);
    line.write('held');
    await new Promise(setImmediate);
    advance(100 * MS);
    expect(port.readAvailable()).toHaveLength(0);
    port.stty({ clear: { c_cflag: CRTSCTS } });
    expect(await port.receiveThrough('held')).toBe('held');
  });

  test('drained waits for the listeners', async () => {
    let handled = false;
    const later = () => new Promise((resolve) => setTimeout(resolve, 30));
    const bench = await withDevice((line) =>
      line.on('data', () => later().then(() => (handled = true))),
    );
    bench.open().write('x');
    bench.settle();
    await bench.board.drained();
    expect(handled).toBe(true);
  });

  test('refuses wrong arguments at the call, and writes once the cable is out', async () => {
    const { line, board, finished } = await withDevice(() => {});
    expect(() => line.write(7)).toThrow('write takes a string or a Uint8Array');
    expect(() => line.setPins({ dtr: true })).toThrow('setPins takes cts, dsr, dcd and ri');
    expect(() => line.setSettings({ baud: 0 })).toThrow('setSettings takes a baud from 1');
    expect(() => line.sendBreak(NaN)).toThrow('sendBreak takes milliseconds');
    expect(() => line.on('bytes', () => {})).toThrow("'bytes' is not an event");
    const waiting = line.write(Buffer.alloc(17 << 20));
    expect(() => line.write('more')).toThrow('16 MiB ahead of the line');
    await board.unwire('ttyS0');
    await expect(waiting).rejects.toThrow('the cable is out');
    await expect(line.write('late')).rejects.toThrow('the cable is out');
    await finished;
  });

  test('gives the error of a listener to whoever runs the device, and pulls the cable', async () => {
    const bench = await withDevice((line) =>
      line.on('data', () => Promise.reject(new Error('no'))),
    );
    await bench.open().send('x');
    await bench.logged('ttyS0=device is unplugged: the device threw Error: no');
    await expect(bench.finished).rejects.toThrow('no');
  });

  test('gives up on a stuck device before its events pile up', async () => {
    const bench = await withDevice((line) => line.on('pins', () => new Promise(() => {})));
    const port = bench.open();
    for (let i = 0; i < 10_000; i++) port.setDtr(i % 2 === 1);
    await bench.logged('it has stopped taking events');
  });

  test('no frame, however wrong, does more than end its own cable', async () => {
    const bench = await farBench();
    const frame = (kind, payload) =>
      Buffer.of(kind, payload.length >> 8, payload.length, ...payload);
    const json = (value) => frame(2, Buffer.from(JSON.stringify(value)));
    const type = fc.constantFrom('data', 'pins', 'settings', 'break', 'status', 'hung up', 'x');
    const any = fc.jsonValue({ maxDepth: 1 });
    const message = fc.record({
      type,
      bytes: any,
      pins: any,
      settings: any,
      durationMs: any,
      text: any,
    });
    const junk = fc.uint8Array({ maxLength: 8 });
    const piece = fc.oneof(
      message.map(json),
      any.map(json),
      junk.map((bytes) => frame(3, bytes)),
      junk,
    );
    const property = fc.asyncProperty(fc.array(piece, { maxLength: 4 }), async (pieces) => {
      const [near, far] = streamPair();
      far
        .on('error', () => {})
        .resume()
        .write(json({ type: 'ready' }));
      await bench.wire(streamFarEnd('device', near));
      far.end(Buffer.concat(pieces));
      await bench.until(() => !bench.cable());
    });
    await fc.assert(property, { seed: 5, numRuns: 60 });
    expect(bench.board.cables()).toEqual([{ port: 'ttyS2', far: 'ttyS3' }]);
  });

  test('refuses a device that does not start, and names the likely causes', async () => {
    const bench = await farBench();
    const [near, far] = streamPair();
    far.on('error', () => {});
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    const outcome = bench.wire(streamFarEnd('device', near)).catch((error) => error.message);
    await once(far, 'data');
    await vi.runAllTimersAsync();
    expect(await outcome).toMatch(/not started within 20 s.*endless loop.*stopped process/);
    expect(bench.board.cables()).toEqual([{ port: 'ttyS2', far: 'ttyS3' }]);
  });
});

describe('onLine', () => {
  test('answers a request that the line has split, and drops a line that is too long', async () => {
    const bench = await withDevice((line) =>
      line.onLine((text, bytes) => line.write(`[${text} ${bytes.length}]`), { maxBytes: 4 }),
    );
    const port = bench.open();
    await port.send('T?\r\n\né\rtoo long\nlast\n');
    expect(await port.receiveThrough('4]')).toBe('[T? 2][ 0][é 2][last 4]');
    expect(bench.log.lines).toEqual([expect.stringContaining('dropped a line of over 4 bytes')]);
    expect(() => bench.line.onLine('\n', () => {})).toThrow('onLine takes a function');
    expect(() => bench.line.onLine(() => {}, { delimiter: '' })).toThrow('a delimiter is');
    expect(() => bench.line.onLine(() => {}, { maxBytes: 0 })).toThrow('maxBytes is');
  });

  test('finds the lines that String.split does, however the bytes are cut', () => {
    const pieces = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', '\r', '\n') }));
    const delimiters = fc.constantFrom(undefined, '\n', '\r\n', 'aab');
    const limits = fc.integer({ min: 1, max: 9 });
    const property = fc.property(pieces, delimiters, limits, (pieces, delimiter, maxBytes) => {
      const splitter = new LineSplitter({ delimiter, maxBytes });
      const lines = pieces.flatMap((piece) => [...splitter.split(Buffer.from(piece))]);
      const expected = pieces
        .join('')
        .split(delimiter ?? /\r\n?|\n/)
        .slice(0, -1);
      expect(lines).toEqual(
        expected.map((text) => (text.length > maxBytes ? TOO_LONG : Buffer.from(text))),
      );
    });
    fc.assert(property, { seed: 5, numRuns: 500 });
  });
});

describe('device:MODULE', () => {
  test('a ready device goes by its name, unless a file has that name', async () => {
    const bench = await farBench();
    const [gps, own] = [bench.open(), bench.open('ttyS1')];
    mkdirSync(join(bench.dir, 'gps'));
    bench.file('modem', `module.exports = (line) => line.write('mine')`);
    await Promise.all([bench.wire('device:gps'), bench.wire('device:modem', 'ttyS1')]);
    expect(await gps.receiveThrough('\n')).toMatch(/^\$GPRMC,.*,5128.6740,N,/);
    expect(await own.receiveThrough('mine')).toBe('mine');
  });

  test('floods a 9600-baud port at its pace, and is held back', async () => {
    const bench = await farBench();
    const port = bench.open();
    bench.file(
      'flood.mjs',
      `export default async (line) => {
        for (let n = 0; ; n++) await line.write(String(n).padStart(9) + '\\n');
      }`,
    );
    await bench.wire('device:flood.mjs');
    const lines = (await port.receive(5000)).toString().trimEnd().split('\n');
    expect(lines.map(Number)).toEqual(Array.from({ length: 500 }, (_, n) => n));
  });

  test.each([
    ['throw new Error("boom")', /the device threw Error: boom at \/.*bad.mjs:1:\d+$/],
    ['setTimeout(() => null.x)', /the device threw TypeError: .* at \/.*bad.mjs:1/],
    ['process.exit(3)', /its process exited with status 3$/],
    ['process.kill(process.pid, "SIGKILL")', /its process was killed by SIGKILL$/],
  ])('%s takes down its own cable only', async (code, reason) => {
    const bench = await farBench();
    bench.file('bad.mjs', `export default (line) => line.on('data', () => { ${code} })`);
    await bench.wire('device:bad.mjs');
    const [port, a, b] = ['ttyS0', 'ttyS2', 'ttyS3'].map((name) => bench.open(name));
    await port.send('x');
    await bench.until(() => !bench.cable());
    expect(bench.log.lines).toEqual([expect.stringMatching(reason)]);
    expect(bench.log.lines[0]).toMatch(/^ttyS0=device:bad.mjs is unplugged: /);
    expect(bench.board.verdicts()).toEqual(bench.log.lines);
    expect(port.inputs()).toBe('');
    await a.send('alive');
    expect(await b.receiveThrough('alive')).toBe('alive');
  });

  test('one that never returns is ended by unwire, with what it has started', async () => {
    const bench = await farBench();
    bench.file(
      'stuck.mjs',
      `import { execSync } from 'node:child_process';
      export default (line) => line.on('data', () => execSync('echo $PPID $$ >pids; exec sleep 60'))`,
    );
    await bench.wire('device:stuck.mjs');
    await bench.open().send('x');
    const path = join(bench.dir, 'pids');
    await bench.until(() => hasText(path));
    const pids = readFileSync(path, 'utf8').trim().split(' ');
    expect(pids.map(isAlive)).toEqual([true, true]);
    await bench.board.unwire('ttyS0');
    await eventually(() => !pids.some(isAlive));
  });

  test.each([
    [undefined, /^cannot read '.*m.mjs' \(no such file or directory\); give the path of/],
    ['export default 7', /m.mjs' exports no device; write 'export default function/],
    ['export default (', /^cannot load '.*m.mjs' \(SyntaxError: /],
    ['export default () => { throw "early" }', /^the device threw 'early'$/],
  ])('is refused, leaving no cable: %s', async (source, message) => {
    const bench = await farBench();
    if (source) bench.file('m.mjs', source);
    await expect(bench.wire('device:m.mjs')).rejects.toThrow(message);
    expect(bench.cable()).toBeUndefined();
  });
});
