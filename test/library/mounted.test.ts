// The library's mounted board, used from the test's own process.
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findMount } from '../../src/fuse/mount-point.js';
import { mount, TtyfsError } from '../../src/library/index.js';
import { mountsUnder, output, tempDir, ttyfs } from '../support/mount.js';

function openPort(board, name) {
  const fd = openSync(board.path(name), 'r+');
  onTestFinished(() => {
    try {
      closeSync(fd);
    } catch (error) {
      expect(error.code).toBe('ENOTCONN');
    }
  });
  return fd;
}

function readText(fd, count) {
  const buf = Buffer.alloc(count);
  let at = 0;
  for (let got = 1; got > 0 && at < count; at += got) got = readSync(fd, buf, at, count - at);
  return buf.toString('latin1', 0, at);
}

/** A device shares the test's thread, so its port is read without blocking that. */
async function ask(board, name, question, count) {
  const port = await open(board.path(name), 'r+');
  try {
    await port.write(question);
    const answer = Buffer.alloc(count);
    for (let at = 0; at < count;) at += (await port.read(answer, at, count - at)).bytesRead;
    return answer;
  } finally {
    await port.close();
  }
}

const serverOf = (board) => Number(findMount(board.dir).source.split(':')[1]);
const shout = (line) => line.on('data', (bytes) => line.write(String(bytes).toUpperCase()));

describe.each(['direct', 'fuse-native'])('over %s', (transport) => {
  test('synchronous calls work, and the end of the block leaves nothing', async () => {
    let dir, server;
    {
      await using board = await mount({ raw: true, transport });
      [dir, server] = [board.dir, serverOf(board)];
      expect(readdirSync(dir)).toEqual(expect.arrayContaining(['ttyS0', 'ttyS3']));
      const [a, b] = [openPort(board, 'ttyS0'), openPort(board, 'ttyS1')];
      writeSync(a, 'hello');
      expect(readText(b, 5)).toBe('hello');
    }
    expect(server).not.toBe(process.pid);
    expect([dirname(dir), `/proc/${server}`].filter(existsSync)).toEqual([]);
  });
});

test('options and a board file shape the board, in the folder that is named', async () => {
  const work = tempDir();
  const file = join(work, 'board.yaml');
  writeFileSync(file, 'version: 1\nports: 2\ndefaults: { baud: 300, parity: even }\n');
  const dir = join(work, 'a b');
  const board = await mount({ dir, board: file, baud: 1200, speed: 'max', wire: {} });
  expect(board.path('ttyS1')).toBe(join(dir, 'ttyS1'));
  const port = { cable: null, settings: { baud: 1200, parity: 'even' } };
  expect(await board.status()).toMatchObject({ speed: 'max', ports: [port, port] });
  expect(JSON.parse(await output(ttyfs(['status', '--json', '--dir', dir])))).toEqual(
    await board.status(),
  );
  await Promise.all([board.unmount(), board.unmount()]);
  expect(readdirSync(work)).toEqual(['board.yaml']);
  await expect(board.status()).rejects.toThrow('the board is unmounted');
});

test('each command of the live board has its method', async () => {
  await using board = await mount({ raw: true });
  const state = async () => (await board.status()).ports[0].state;
  const dead = openPort(board, 'ttyS0');
  await board.remove('ttyS0');
  expect([existsSync(board.path('ttyS0')), readText(dead, 1)]).toEqual([false, '']);
  await board.probe('ttyS0');
  await board.suspend('ttyS0');
  expect(await state()).toBe('suspended');
  await board.resume('ttyS0');
  expect(await state()).toBe('present');
  await board.unwire('ttyS0');
  await board.wire('ttyS0', 'loop');
  await board.inject('ttyS0', 'drop', { count: 2 });
  expect(String(await ask(board, 'ttyS0', 'abcd', 2))).toBe('cd');

  await expect(board.resume('ttyS0')).rejects.toThrow(TtyfsError);
  await expect(board.wire('ttyS0', shout)).rejects.toThrow('ttyS0 is already wired to loop');
  await expect(board.inject('ttyS0', 'drop', { times: 2 })).rejects.toThrow(
    "'times' is not an option",
  );
  expect(() => board.path('../x')).toThrow("a port cannot be '../x'; give one of ttyS0 to ttyS255");
});

test.each([
  [{ baudRate: 300 }, "'baudRate' is not an option here; give any of ports, wire, usb, raw, baud,"],
  [{ wire: ['ttyS0=loop'] }, "wire cannot be [ 'ttyS0=loop' ]; give an object"],
  [{ wire: { ttyS0: 1 } }, 'a far end cannot be 1; give a string or a function'],
  [{ raw: 'no' }, "raw cannot be 'no'; give a boolean"],
  [{ ports: 999 }, "the option ports '999' is out of range"],
  [{ dir: '' }, "dir cannot be ''"],
  [{ board: 'missing.yaml' }, 'missing.yaml'],
  [{ wire: { ttyS0: 'ttyS9' } }, "there is no port 'ttyS9'"],
  [{ wire: { ttyS0: 'ttyS1', ttyS1: shout } }, 'ttyS1 is already wired to ttyS0'],
])('%j is refused, and leaves nothing', async (options, message) => {
  const work = tempDir();
  const error = await mount({ dir: join(work, 'tty'), ...options }).catch((error) => error);
  expect(error).toBeInstanceOf(TtyfsError);
  expect(error.message).toContain(message);
  expect(readdirSync(work)).toEqual([]);
});

describe('the test as a device', () => {
  test('is plugged in when wire resolves, and closed when unwire does', async () => {
    await using board = await mount({ raw: true, wire: { ttyS0: shout } });
    expect(String(await ask(board, 'ttyS0', 'hello', 5))).toBe('HELLO');
    const seen = [];
    await board.wire('ttyS1', (line) => {
      line.setPins({ dcd: false });
      line.on('settings', ({ baud }) => seen.push(baud));
      line.on('close', () => seen.push(`${line.port} closed`));
    });
    expect((await board.status()).ports[1]).toMatchObject({
      cable: { far: 'device', state: 'running' },
      pins: { dsr: true, dcd: false },
    });
    execFileSync('stty', ['-F', board.path('ttyS1'), '57600']);
    await board.unwire('ttyS1');
    expect(seen).toEqual([57600, 'ttyS1 closed']);
  });

  test('passes much data unchanged', async () => {
    const echo = (line) => line.on('data', (bytes) => line.write(bytes));
    await using board = await mount({ raw: true, speed: 'max', wire: { ttyS0: echo } });
    const data = Buffer.from(Array.from({ length: 200_000 }, (_, i) => i + (i >> 8)));
    expect((await ask(board, 'ttyS0', data, data.length)).equals(data)).toBe(true);
  });

  test('fails wire or unmount with what it throws', async () => {
    const error = new Error('this failure is part of the test');
    const fail = () => {
      throw error;
    };
    const board = await mount({ raw: true });
    await expect(board.wire('ttyS3', fail)).rejects.toBe(error);
    await board.wire('ttyS3', (line) => line.on('data', fail));
    writeFileSync(board.path('ttyS3'), 'x');
    await expect(board.unmount()).rejects.toBe(error);
    await board.unmount();
  });
});

describe('the sniffer', () => {
  test('gives events as they come, and the rest at its stop', async () => {
    await using board = await mount({ raw: true });
    const sniffer = await board.sniff('ttyS2');
    await ask(board, 'ttyS2', 'a', 1);
    for await (const event of sniffer) {
      if (event.type !== 'data') continue;
      expect(event).toMatchObject({ direction: 'tx', bytes: Uint8Array.of(97) });
      break;
    }
    const rest = await sniffer.stop();
    expect(rest.filter(({ type }) => type === 'data')).toMatchObject([{ direction: 'rx' }]);
    expect(rest.at(-1).type).toBe('end');
  });

  test('writes files until the unmount, and a replay of them judges a later run', async () => {
    const work = tempDir();
    const [record, vcd] = [join(work, 'talk.jsonl'), join(work, 'talk.vcd')];
    {
      await using board = await mount({ raw: true, wire: { ttyS0: shout } });
      await board.sniff('ttyS0', { record, vcd });
      await expect(board.sniff('ttyS0', { record })).rejects.toThrow('exists already');
      await ask(board, 'ttyS0', 'ping', 4);
    }
    expect(readFileSync(vcd, 'utf8')).toMatch(/\$enddefinitions.*^#[1-9]/ms);
    const replay = { raw: true, wire: { ttyS0: `replay:${record}` } };
    {
      await using board = await mount(replay);
      expect(String(await ask(board, 'ttyS0', 'ping', 4))).toBe('PING');
    }
    const board = await mount(replay);
    writeFileSync(board.path('ttyS0'), 'pong');
    await expect(board.unmount()).rejects.toThrow('at offset 1: expected 69 6e 67');
  });
});

test.each([false, true])(
  'a killed server is reported, and its mount cleared (own folder: %s)',
  async (own) => {
    const board = await mount({ dir: own ? tempDir() : undefined });
    process.kill(serverOf(board), 'SIGKILL');
    await expect(board.unmount()).rejects.toThrow("the board's server was killed by SIGKILL");
    expect(mountsUnder(board.dir)).toEqual([]);
    expect(existsSync(own ? board.dir : dirname(board.dir))).toBe(own);
  },
);

test('an unmount from outside is no failure', async () => {
  await using board = await mount();
  await output(ttyfs(['unmount', board.dir]));
  expect(mountsUnder(board.dir)).toEqual([]);
});
