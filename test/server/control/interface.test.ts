import { once } from 'node:events';
import { existsSync, readdirSync, readlinkSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { ControlClient } from '../../../src/server/control/client.js';
import { MAX_CONNECTIONS, MAX_REQUEST_BYTES } from '../../../src/server/control/protocol.js';
import { makeSocketFolder, removeSocketFolder } from '../../../src/server/control/socket-folder.js';
import { mount, tempDir, type TestMount, ttyfs } from '../../support/mount.js';
import { TRANSPORTS, until } from './support.js';

const socketOf = (board: TestMount) => readlinkSync(board.path('.control'));

/** Sends `bytes` as all that a connection has to say, and gives the first line of the answer. */
async function ask(board: TestMount, bytes: string | Uint8Array) {
  const socket = connect(socketOf(board)).end(bytes);
  const [line] = Buffer.concat(await socket.toArray())
    .toString()
    .split('\n');
  return line ? JSON.parse(line) : undefined;
}

describe('the control interface', () => {
  let board: TestMount;
  let client: ControlClient;
  beforeAll(async () => {
    board = await mount();
    client = await ControlClient.find(board.dir);
  });

  it.each([
    [['remove', 'ttyS9'], /ttyS9/],
    [['remove', '\x1b[2J'], /\\x1b\[2J/],
    [['probe', 'ttyS0'], /ttyS0/],
    [['probe', 'ttyS256'], /ttyS256/],
    [['resume', 'ttyS0'], /ttyS0/],
    [['unwire', 'ttyS3'], /ttyS3/],
    [['wire', 'ttyS3'], /write PORT=FAR/],
    [['wire', 'ttyS3=ttyS0'], /ttyS0/],
    [['wire', 'ttyS3=carrier-pigeon'], /carrier-pigeon/],
    [['wire', 'ttyS3=device:missing.js'], /missing\.js/],
    [['inject', 'ttyS0', 'gremlin'], /'gremlin' is not a fault; give one of parity, frame,/],
    [['inject', 'ttyS0', 'cts'], /give cts=on\|off\|auto/],
    [['inject', 'ttyS0', 'dcd=maybe'], /give on, off or auto/],
    [['inject', 'ttyS0', 'noise=2'], /from 0 to 1/],
    [['inject', 'ttyS0', 'drop', '--count', '0'], /--count '0' is out of range/],
    [['inject', 'ttyS0', 'drop', '--count', '1e999'], /count/],
    [['inject', 'ttyS0', 'drop', '--seed', '1'], /drop does not take --seed/],
    [['inject', 'ttyS0', 'cts=on', '--count', '2'], /cts does not take --count/],
    [['sniff', 'ttyS9', '--record', 'never.jsonl'], /ttyS9/],
  ])('refuses %j in one line, and changes nothing', async (args, cause) => {
    const before = await client.status();
    const { status, stdout, stderr } = await board.ttyfs(args);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toMatch(/^ttyfs: \P{Cc}+\n$/u);
    expect(stderr).toMatch(cause);
    expect(await client.status()).toEqual(before);
    expect(readdirSync(board.work)).toEqual(['tty']);
  });

  it('answers bad input with an error, and lives', async () => {
    const before = await client.status();
    const wrong = fc.jsonValue({ maxDepth: 2 });
    const commands = ['probe', 'remove', 'suspend', 'resume', 'wire', 'unwire', 'inject', 'sniff'];
    const request = fc.oneof(
      fc.record({ protocol: wrong, command: wrong }),
      fc.record({ protocol: fc.constant(1), command: fc.constantFrom('toString', '__proto__') }),
      fc.record({ protocol: fc.constant(1), command: fc.constantFrom(...commands), port: wrong }),
      fc.record({
        protocol: fc.constant(1),
        command: fc.constantFrom('wire', 'inject'),
        port: fc.constant('ttyS3'),
        // No colon, so that nothing here can name a program, a file or an address.
        far: fc.stringMatching(/^[^:]*$/),
        cwd: fc.oneof(wrong, fc.constant(board.work)),
        fault: fc.oneof(wrong, fc.constantFrom('drop', 'noise=0.5', 'break')),
        count: wrong,
        seed: wrong.filter((value) => value !== undefined),
      }),
    );
    const input = fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 200 }),
      fc.json().map((text) => `${text}\n`),
      { arbitrary: request.map((keys) => `${JSON.stringify(keys)}\n`), weight: 4 },
    );
    const property = fc.asyncProperty(input, async (bytes) => {
      expect(await ask(board, bytes)).toEqual({ error: expect.not.stringContaining('a bug') });
    });
    await fc.assert(property, { seed: 4, numRuns: 400 });
    expect(await client.status()).toEqual(before);
  });

  it('takes a request that comes a byte at a time', async () => {
    const socket = connect(socketOf(board));
    for (const char of '{"protocol":1,"command":"status"}\n') {
      await new Promise((resolve) => socket.write(char, resolve));
    }
    const reply = JSON.parse(Buffer.concat(await socket.toArray()).toString());
    expect(reply.result.ports).toHaveLength(4);
  });

  it('states its limit on size, and its version', async () => {
    const tooLong = `longer than ${MAX_REQUEST_BYTES} bytes`;
    expect((await ask(board, Buffer.alloc(1 << 20, ' '))).error).toContain(tooLong);
    await expect(client.probe('x'.repeat(MAX_REQUEST_BYTES))).rejects.toThrow(tooLong);
    expect((await ask(board, '{"protocol":2}\n')).error).toContain('another version');
  });

  it('states its limit on connections, and recovers', async () => {
    // A server that has seen other clients may still be counting one of them.
    const board = await mount();
    const client = await ControlClient.find(board.dir);
    const idle = Array.from({ length: MAX_CONNECTIONS }, () => connect(socketOf(board)));
    await Promise.all(idle.map((socket) => once(socket, 'connect')));
    await expect(client.status()).rejects.toThrow(`${MAX_CONNECTIONS} connections at most`);
    for (const socket of idle) socket.destroy();
    await until(() => client.status().catch(() => undefined));
  });

  it('limits the faults that wait for bytes', async () => {
    for (let i = 0; i < 1024; i++) await client.inject('ttyS3', 'drop');
    await expect(client.inject('ttyS3', 'drop')).rejects.toThrow('1024 faults are waiting');
    await client.inject('ttyS3', 'clear');
  });

  it('is not found where nothing is mounted', async () => {
    const { status, stderr } = await ttyfs(['status', '--dir', tempDir()]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/^ttyfs: no ttyfs is mounted at '.*'; start one with 'ttyfs mount'/);
  });
});

describe('the control socket', () => {
  it.each(TRANSPORTS)('is private and hidden, and goes with a stop (%s)', async (transport) => {
    const board = await mount(['--transport', transport]);
    const folder = dirname(socketOf(board));
    expect(statSync(folder).mode & 0o777).toBe(0o700);
    expect(readdirSync(board.dir)).not.toContain('.control');
    await (await ControlClient.find(board.dir)).stop();
    expect(existsSync(folder)).toBe(false);
    expect((await board.server.exited).status).toBe(0);
  });

  it('of a killed server is explained, and is swept away by the next', async () => {
    const board = await mount();
    const folder = dirname(socketOf(board));
    const client = await ControlClient.find(board.dir);
    await board.server.stop('SIGKILL');
    await expect(client.status()).rejects.toThrow(/has died|is gone/);
    expect((await board.ttyfs(['status'])).stderr).toMatch(/has died|no ttyfs is mounted/);
    await mount();
    await until(() => !existsSync(folder));
  });

  it('is never made where its path would be cut short', async () => {
    const short = tempDir();
    const long = `${short}/${'x'.repeat(80)}`;
    expect(() => makeSocketFolder([long])).toThrow('longer than 107 bytes');
    const path = makeSocketFolder([long, `${short}/missing`, short]);
    expect(dirname(dirname(path))).toBe(short);
    removeSocketFolder(path);
  });
});
