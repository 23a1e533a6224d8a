// ttyfs/virtual, through its public surface alone.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { TtyfsError } from '../../src/library/index.js';
import { createBoard } from '../../src/library/virtual.js';

async function pair(options = {}) {
  const board = await createBoard({ raw: true, ...options });
  onTestFinished(() => board.close());
  return { board, a: await board.open('ttyS0'), b: await board.open('ttyS1') };
}

function scratch() {
  const dir = mkdtempSync(join(tmpdir(), 'ttyfs-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

const text = async (reading) => String(await reading);
const shout = (line) => line.on('data', (bytes) => line.write(String(bytes).toUpperCase()));

describe('time', () => {
  test('1800 bytes at 300 baud take a minute', async () => {
    const { board, a, b } = await pair({ baud: 300 });
    const data = Buffer.from(Array.from({ length: 1800 }, (_, i) => i));
    expect(await a.write(data)).toBe(1800);
    expect(board.now()).toBe(0);
    expect(await b.read({ count: 1800 })).toEqual(data);
    expect(board.now()).toBeCloseTo(60_000, 3);
  });

  test('it moves by what advance says, and only then', async () => {
    const { board, a, b } = await pair({ baud: 1200 });
    await a.write('x');
    await new Promise((resolve) => setTimeout(resolve, 20));
    await board.advance(8.3);
    expect([board.now(), b.poll().readable]).toEqual([8.3, false]);
    await board.advance(0.1);
    expect(b.poll()).toEqual({ readable: true, writable: true, hungUp: false });
    await board.advance(365 * 86_400_000);
    expect(board.now()).toBeCloseTo(365 * 86_400_000 + 8.4, 3);
  });

  test('calls wait side by side', async () => {
    const { board, a, b } = await pair({ baud: 115200 });
    const data = Buffer.from(Array.from({ length: 50_000 }, (_, i) => i * 7));
    const reads = [a, b].map((port) => port.read({ count: data.length }));
    await board.advance(5);
    expect(board.now()).toBe(5);
    await Promise.all([a.write(data), b.write(data)]);
    for (const got of await Promise.all(reads)) expect(got.equals(data)).toBe(true);
    expect(board.now()).toBeCloseTo(5 + 50_000 / 11.52, -0.5);
  });

  test('a read outlasts a wait for something real', async () => {
    const { a, b } = await pair();
    const reading = b.read();
    await new Promise((resolve) => setTimeout(resolve, 5));
    await a.write('x');
    expect(await text(reading)).toBe('x');
  });

  test('a time-out gives what has come', async () => {
    const { board, a, b } = await pair();
    expect(await text(b.read({ timeoutMs: 0 }))).toBe('');
    await a.write('abc');
    expect(await text(b.read({ count: 4, timeoutMs: 2000 }))).toBe('abc');
    expect(board.now()).toBe(2000);
  });

  test('faked timers do not stop it', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    await using board = await createBoard({ raw: true, wire: { ttyS0: shout } });
    const port = await board.open('ttyS0');
    await port.write('hi');
    expect(await text(port.read({ count: 2 }))).toBe('HI');
  });

  test('a run with a device, noise and a recording is the same every time', async () => {
    const dir = scratch();
    async function once(name) {
      await using board = await createBoard({ raw: true, wire: { ttyS0: shout } });
      const [record, vcd] = [join(dir, `${name}.jsonl`), join(dir, `${name}.vcd`)];
      const sniffer = await board.sniff('ttyS0', { record, vcd });
      const port = await board.open('ttyS0');
      await board.inject('ttyS0', 'noise=0.02');
      const seen = [];
      for (let i = 0; i < 10; i++) {
        await port.write('the quick brown fox');
        seen.push(await text(port.read({ count: 19, timeoutMs: 100 })), board.now());
      }
      await sniffer.stop();
      return {
        seen,
        status: await board.status(),
        files: [record, vcd].map((f) => String(readFileSync(f))),
      };
    }
    const [first, ...others] = [await once('a'), ...(await Promise.all([once('b'), once('c')]))];
    expect(others).toEqual([first, first]);
    expect(new Set(first.seen.filter((each) => typeof each === 'string')).size).toBeGreaterThan(5);
    expect(first.files[0]).toMatch(/^\{"format":"ttyfs-recording".*"type":"end"\}\n$/s);
    expect(first.files[1]).toContain('$enddefinitions');
  });
});

describe('a port', () => {
  test('drain and the last close wait for the last byte', async () => {
    const { board, a, b } = await pair({ baud: 1200 });
    await a.write(Buffer.alloc(120));
    await a.drain();
    expect(board.now()).toBeGreaterThanOrEqual(1000);
    expect(board.now()).toBeLessThan(1009);
    await a.write(Buffer.alloc(120));
    await a.close();
    expect(await b.read({ timeoutMs: 0 })).toHaveLength(240);
  });

  test('settings change one by one, and reach the line', async () => {
    const { a, b } = await pair();
    const first = a.getSettings();
    expect(first).toEqual({
      baud: 9600,
      dataBits: 8,
      parity: 'none',
      stopBits: 1,
      flow: 'none',
      raw: true,
    });
    const changes = [
      { flow: 'xonxoff' },
      { raw: false },
      { raw: true },
      { parity: 'mark', stopBits: 2, flow: 'rtscts' },
      { baud: 57600, dataBits: 7, parity: 'even', stopBits: 1, flow: 'none' },
    ];
    let wanted = first;
    for (const change of changes) {
      for (const port of [a, b]) port.setSettings(change);
      expect(a.getSettings()).toEqual((wanted = { ...wanted, ...change }));
    }
    await a.write(Uint8Array.of(0xc1));
    expect(await text(b.read())).toBe('A');
  });

  test('a cooked port edits lines and echoes', async () => {
    const { a, b } = await pair();
    b.setSettings({ raw: false });
    await a.write('ax\x7fb\r');
    expect(await text(b.read())).toBe('ab\n');
    expect(await text(a.read({ count: 8 }))).toBe('ax\b \bb\r\n');
  });

  test('pins cross the null modem, and a rate of 0 drops them', async () => {
    const { a, b } = await pair();
    a.setPins({ dtr: false });
    expect(b.getPins()).toEqual({
      dtr: true,
      rts: true,
      cts: true,
      dsr: false,
      dcd: false,
      ri: false,
    });
    a.setPins({ dtr: true, rts: false });
    expect(b.getPins()).toMatchObject({ cts: false, dsr: true, dcd: true });
    a.setSettings({ baud: 0 });
    expect(b.getPins()).toMatchObject({ cts: false, dsr: false });
  });

  test('a break lasts as long as told, and an ioctl counts it', async () => {
    const { board, a, b } = await pair();
    await a.sendBreak(12.5);
    expect(board.now()).toBe(12.5);
    expect([...(await b.read())]).toEqual([0]);
    const counts = new Int32Array(20);
    await b.ioctl(0x545d, new Uint8Array(counts.buffer)); // TIOCGICOUNT
    expect(counts[9]).toBe(1);
    await expect(b.ioctl(0x545d, new Uint8Array(4))).rejects.toMatchObject({ code: 'EFAULT' });
    await expect(b.ioctl(0x1234)).rejects.toMatchObject({
      code: 'ENOTTY',
      message: 'ENOTTY: ioctl ttyS1',
    });
  });

  test('nonblock gives EAGAIN and short writes, and flush empties the queues', async () => {
    const { board, a, b } = await pair();
    const eager = await board.open('ttyS0', { nonblock: true });
    await expect(eager.read()).rejects.toMatchObject({ code: 'EAGAIN' });
    expect(await eager.write(Buffer.alloc(10_000))).toBeLessThan(5000);
    expect(eager.poll().writable).toBe(false);
    a.flush('output');
    await board.advance(1000);
    expect([eager.poll().writable, b.poll().readable]).toEqual([true, true]);
    b.flush('input');
    expect(b.poll().readable).toBe(false);
  });

  test('close ends the calls that wait, and later ones get EBADF', async () => {
    const { board, a } = await pair();
    const reading = a.read();
    const breaking = a.sendBreak().catch((error) => error.code);
    await a.close();
    expect([await text(reading), await breaking, board.now()]).toEqual(['', 'EINTR', 0]);
    await expect(a.write('x')).rejects.toMatchObject({ code: 'EBADF' });
    expect(() => a.getPins()).toThrow('EBADF: getPins ttyS0');
  });
});

describe('the board', () => {
  test('remove hangs up, and probe gives a port that opens anew', async () => {
    const { board, a, b } = await pair();
    const reading = b.read();
    await board.remove('ttyS1');
    expect([await text(reading), b.poll().hungUp]).toEqual(['', true]);
    await expect(b.write('x')).rejects.toMatchObject({ code: 'EIO' });
    await expect(board.open('ttyS1')).rejects.toMatchObject({ code: 'ENOENT' });
    await board.probe('ttyS1');
    const again = await board.open('ttyS1');
    await a.write('y');
    expect(await text(again.read())).toBe('y');
  });

  test('suspend, resume, unwire, wire and inject', async () => {
    const { board, a } = await pair();
    await board.unwire('ttyS0');
    await board.wire('ttyS0', 'loop');
    await board.inject('ttyS0', 'drop', { count: 2 });
    await a.write('abcd');
    expect(await text(a.read({ count: 2 }))).toBe('cd');
    await a.write('x'.repeat(100));
    await board.suspend('ttyS0');
    expect((await board.status()).ports[0]).toMatchObject({
      state: 'suspended',
      lost: { dropped: 2 },
    });
    await board.resume('ttyS0');
    expect(await text(a.read({ count: 1 }))).toBe('x');
  });

  test('a board file gives ports and cables, but not a speed', async () => {
    const file = join(scratch(), 'board.yaml');
    const cables = 'cables: { ttyS0: "bus:a", ttyS1: "bus:a" }';
    writeFileSync(file, `version: 1\nspeed: max\nports: 2\ndefaults: { baud: 300 }\n${cables}\n`);
    const { board, a, b } = await pair({ board: file });
    await a.write('abc');
    expect(await text(b.read({ count: 3 }))).toBe('abc');
    expect(board.now()).toBeCloseTo(100, -1);
  });

  test('close fails a sleep, and refuses what follows', async () => {
    const { board, a } = await pair();
    const sleeping = board.advance(1000).catch((error) => error.message);
    await board.close();
    expect(await sleeping).toBe('the board is closed; create another');
    await expect(board.status()).rejects.toThrow('the board is closed');
    expect(await text(a.read())).toBe('');
    await a.close();
  });

  test('a sniffer that nobody reads keeps a bounded share, and says what it missed', async () => {
    const { board, a } = await pair();
    const sniffer = await board.sniff('ttyS0');
    for (let i = 0; i < 40_000; i++) {
      a.setPins({ dtr: i % 2 === 1 });
      if (i % 10_000 === 9999) await board.advance(20);
    }
    const events = await sniffer.stop();
    const [gap, ...rest] = events.slice(-5);
    expect(events.length - 5 + gap.missedEvents).toBe(40_003);
    expect(rest.map(({ type }) => type)).toEqual(['settings', 'pins', 'power', 'end']);
  });

  test.each([
    [() => createBoard({ speed: 2 }), "'speed' is not an option here; give any of ports, wire,"],
    [
      () => createBoard({ wire: { ttyS0: 'exec:true' } }),
      "'exec:true' is not a far end of a virtual",
    ],
    [() => createBoard({ wire: { ttyS9: shout } }), "there is no port 'ttyS9'"],
    [({ board }) => board.wire('ttyS3', 'device:x.mjs'), 'is not a far end of a virtual board'],
    [({ board }) => board.wire('ttyS0', shout), 'ttyS0 is already wired to ttyS1'],
    [({ board }) => board.open('/dev/null'), "there is no port '/dev/null'"],
    [({ board }) => board.open(0), 'a port cannot be 0; give a string'],
    [({ board }) => board.advance(-1), 'the duration cannot be -1; give milliseconds'],
    [({ board }) => board.advance(Infinity), 'the duration cannot be Infinity'],
    [({ board }) => board.inject('ttyS0', 'fire'), "'fire' is not a fault"],
    [({ a }) => a.read(5), 'the options cannot be 5; give an object'],
    [({ a }) => a.read({ count: 1.5 }), 'count cannot be 1.5; give a whole number'],
    [({ a }) => a.write([1]), 'the data cannot be [ 1 ]; give a string or a Uint8Array'],
    [({ a }) => a.setSettings({ baudRate: 300 }), "'baudRate' is not an option here"],
    [({ a }) => a.setSettings({ dataBits: 9 }), '5 to 8 data bits'],
    [({ a }) => a.setSettings({ baud: -1 }), 'the settings cannot be { baud: -1 }'],
    [({ a }) => a.setSettings({ flow: 'on' }), "flow cannot be 'on'; give none, rtscts"],
    [({ a }) => a.setPins({ cts: true }), "'cts' is not an option here; give any of dtr, rts"],
  ])('refuses, and changes nothing: %$', async (attempt, message) => {
    const bench = await pair();
    const before = await bench.board.status();
    const error = await (async () => attempt(bench))().catch((error) => error);
    expect(error).toBeInstanceOf(TtyfsError);
    expect(error.message).toContain(message);
    expect(await bench.board.status()).toEqual(before);
  });
});

describe('a device', () => {
  test('answers after a sleep in the time of the board', async () => {
    await using board = await createBoard({ raw: true, baud: 1200 });
    await board.wire('ttyS3', (line) =>
      line.on('data', async () => {
        await board.advance(5000);
        await line.write('!');
      }),
    );
    const port = await board.open('ttyS3');
    await port.write('?');
    expect(await text(port.read())).toBe('!');
    expect(board.now()).toBeCloseTo(5000 + 2 * (10 / 1.2), 3);
  });

  test('sees pins, settings, data and a break in order, and then its close', async () => {
    const seen = [];
    const watcher = (line) => {
      for (const event of ['pins', 'settings', 'data', 'break', 'close']) {
        line.on(event, (value) =>
          seen.push(event === 'data' ? String(value) : (value?.baud ?? value?.dtr ?? event)),
        );
      }
    };
    await using board = await createBoard({ raw: true, wire: { ttyS0: watcher } });
    const port = await board.open('ttyS0');
    await port.write('a');
    await port.drain();
    port.setSettings({ baud: 115200 });
    await port.sendBreak(1);
    await port.close();
    await board.unwire('ttyS0');
    expect(seen).toEqual([true, 'a', 115200, 'break', false, 'close']);
  });

  test('that reports for ever ends with the board', async () => {
    const board = await createBoard({ raw: true });
    const port = await board.open('ttyS3');
    await board.wire('ttyS3', async (line) => {
      for (;;) await Promise.all([line.write('.'), board.advance(1000)]);
    });
    await port.read({ count: 61 });
    // One frame on the wire, and four until the FIFO's time-out.
    expect(board.now()).toBeCloseTo(60_000 + 5 * (10 / 9.6), 3);
    await board.close();
  });

  test('that throws at its start fails wire, and one that throws later fails close', async () => {
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    onTestFinished(() => stderr.mockRestore());
    const error = new Error('wrong');
    const fail = () => {
      throw error;
    };
    const board = await createBoard({ raw: true });
    await expect(board.wire('ttyS3', fail)).rejects.toBe(error);
    await board.wire('ttyS3', (line) => line.on('data', fail));
    await (await board.open('ttyS3')).write('x');
    await board.advance(10);
    expect((await board.status()).ports[3].cable).toBeNull();
    expect(stderr.mock.calls.join()).toMatch(
      /ttyS3=device is unplugged: .*wrong at \S+virtual.test.ts:\d/,
    );
    await expect(board.close()).rejects.toBe(error);
    await board.close();
  });
});
