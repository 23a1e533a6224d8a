import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { CLOCAL } from '../../src/abi/termios.js';
import { FAR_END_FORMS, parseFarEnd } from '../../src/far-ends/index.js';
import { parseAddress } from '../../src/far-ends/plumbing/net/address.js';
import { parseSettings } from '../../src/far-ends/plumbing/settings.js';
import { SECOND } from '../support/bench.js';
import { ALL_BYTES, client, eventually, farBench, freePort, pattern, server } from './support.js';

describe('how far ends are written', () => {
  test('every kind has a form, and takes settings before the colon', () => {
    expect(FAR_END_FORMS).toContain('tcp-listen:[HOST:]PORT');
    for (const form of FAR_END_FORMS) {
      const text = form.replace(/:.*/, '@9600,7E1:localhost:1');
      expect(parseFarEnd(text).text).toBe(text);
    }
    expect(parseFarEnd('exec:ssh me@host:22').text).toBe('exec:ssh me@host:22');
    expect(parseFarEnd('udp:host:1')).toBeUndefined();
  });

  test('a command that is too long to run is refused at once', () => {
    expect(() => parseFarEnd(`exec:${'x'.repeat(16_385)}`)).toThrow('is over 16384 bytes');
  });

  test('settings and addresses', () => {
    expect(parseSettings('300')).toEqual({ baud: 300, dataBits: 8, parity: 'none', stopBits: 1 });
    expect(parseSettings('50,5m1.5')).toEqual({
      baud: 50,
      dataBits: 5,
      parity: 'mark',
      stopBits: 1.5,
    });
    expect(parseAddress('7000', true)).toEqual({ host: '127.0.0.1', port: 7000 });
    expect(parseAddress('[::1]:7000', false)).toEqual({ host: '::1', port: 7000 });
  });

  test.each([
    ['exec', 'write exec:COMMAND'],
    ['pty: ', 'write pty:LINK'],
    ['device:a\0b', 'write device:MODULE'],
    ['tcp:7000', 'write tcp:HOST:PORT'],
    ['tcp:localhost:0', 'write tcp:HOST:PORT'],
    ['rfc2217://localhost:7000', 'write rfc2217:HOST:PORT'],
    ['tcp-listen:65536', 'write tcp-listen:[HOST:]PORT'],
    ...['', '0', 'fast', '9600,9N1', '9600,8X1', '9600,8N3'].map((settings) => [
      `tcp-listen@${settings}:1`,
      'are not line settings; write @115200 or @9600,7E1',
    ]),
  ])('%j is refused', (text, cure) => expect(() => parseFarEnd(text)).toThrow(cure));
});

async function listening(far = 'tcp-listen:0', options = {}) {
  const bench = await farBench(options);
  await bench.wire(far);
  return { ...bench, port: bench.open(), connect: () => client(bench.listeningPort()) };
}

describe('tcp-listen:', () => {
  test('binds to loopback, carries all bytes, and shows the connection in DCD', async () => {
    const { port, connect, until, state } = await listening();
    expect(state()).toMatch(/^listening on 127\.0\.0\.1:\d+$/);
    expect(port.inputs()).toBe('cts dsr');
    const socket = connect();
    await until(() => port.inputs() === 'cts dsr dcd');
    await port.send(ALL_BYTES);
    await until(() => socket.got().equals(ALL_BYTES));
    socket.end(ALL_BYTES);
    await until(() => port.inputs() === 'cts dsr');
    expect(port.unread()).toEqual(ALL_BYTES);
  });

  test('a reader without CLOCAL gets the last byte before the hangup', async () => {
    const { port, connect, until, now } = await listening();
    const socket = connect();
    await until(() => port.inputs().includes('dcd'));
    port.stty({ clear: { c_cflag: CLOCAL } });
    const [startNs, read] = [now(), port.startRead()];
    socket.end('z');
    await eventually(() => socket.writableFinished);
    port.forget();
    await until(() => read.done);
    expect([read.result.toString(), read.endNs > startNs]).toEqual(['z', true]);
  });

  test('turns a second client away, but queues those behind one that has left', async () => {
    const { port, connect, until, logged } = await listening();
    const first = connect();
    await until(() => port.inputs().includes('dcd'));
    await once(connect().end('intruder'), 'close').catch(() => {});
    await logged('turned a client away');
    await once(first.end('one '), 'finish');
    await once(connect().end('two '), 'finish');
    connect().end('three');
    expect(await port.receiveThrough('three')).toBe('one two three');
  });

  test('a flood at 9600 baud loses nothing, and is held back at its source', async () => {
    const { port, connect, now } = await listening();
    const socket = connect();
    const block = pattern(65536);
    for (let i = 0; i < 1024; i++) socket.write(block);
    const data = await port.receive(3 * block.length);
    expect(data.equals(Buffer.concat([block, block, block]))).toBe(true);
    expect(now() / SECOND).toBeCloseTo((data.length + port.unread().length) / 960, 0);
    // All but what the kernel's socket buffers hold is still with the sender.
    expect(socket.writableLength).toBeGreaterThan(40 << 20);
  });

  test('a client that does not read holds the port, and then gets everything', async () => {
    const { port, connect, until, runtime } = await listening('tcp-listen:0', { speed: 'max' });
    const socket = connect().pause();
    await until(() => port.inputs().includes('dcd'));
    const data = Buffer.concat(Array(256).fill(pattern(65536)));
    const call = port.startWrite(data);
    let quiet = 0;
    await until(() => (quiet = runtime.step() ? 0 : quiet + 1) > 20);
    expect(call.done).toBe(false);
    socket.resume();
    await until(() => socket.bytesRead === data.length && socket.readableLength === 0);
    expect(socket.got().equals(data)).toBe(true);
  });

  test('settings of its own garble until the port matches them', async () => {
    const { port, connect, until } = await listening('tcp-listen@19200,8N1:0');
    const socket = connect();
    socket.write('hello hello');
    await until(() => port.unread().length >= 4);
    expect(port.unread().toString()).not.toContain('hell');
    port.stty({ baud: 19200 });
    socket.write('clear');
    await port.receiveThrough('clear');
  });

  test('refuses a port in use, and frees its own when unwired', async () => {
    const { wire, listeningPort, board } = await listening();
    const number = listeningPort();
    await expect(wire(`tcp-listen:${number}`, 'ttyS1')).rejects.toThrow(
      `cannot listen on 127.0.0.1:${number} (EADDRINUSE); another program has that port`,
    );
    await board.unwire('ttyS0');
    await wire(`tcp-listen:${number}`, 'ttyS1');
  });
});

describe('tcp:', () => {
  test('waits for a server, and comes back after losing it', async () => {
    const bench = await farBench();
    const number = await freePort();
    await bench.wire(`tcp:127.0.0.1:${number}`);
    const port = bench.open();
    expect(bench.state()).toBe(`connecting to 127.0.0.1:${number} (ECONNREFUSED)`);
    expect(port.inputs()).toBe('cts dsr');

    const { sockets } = await server(number);
    await bench.until(() => sockets.length === 1 && port.inputs().includes('dcd'));
    sockets[0].end('bye');
    await bench.until(() => !port.inputs().includes('dcd'));
    await bench.until(() => sockets.length === 2 && port.inputs().includes('dcd'));
    expect(port.unread().toString()).toBe('bye');
    expect(bench.log.lines.filter((line) => line.includes('ECONNREFUSED'))).toHaveLength(1);

    port.write('last');
    port.close();
    await bench.board.unwire('ttyS0');
    await eventually(() => sockets[1].got().toString() === 'last');
  });
});
