// A board on the virtual clock whose far ends are real processes and sockets.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import * as I from '../../src/abi/ioctls.js';
import { createBench } from '../support/bench.js';
import { ROOT, tempDir } from '../support/mount.js';

const LIMIT_MS = 30_000;
export const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

/** `count` bytes in which a lost or swapped piece shows. */
export function pattern(count) {
  return Buffer.from(Array.from({ length: count }, (_, i) => (i * 7 + (i >> 8)) & 0xff));
}

/** Waits in wall time, for what happens outside the board. */
export async function eventually(condition, between = () => sleep(5)) {
  const deadline = Date.now() + LIMIT_MS;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`never came true: ${condition}`);
    await between();
  }
}

export function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

/** Its last line must be complete. */
export function hasText(path) {
  return existsSync(path) && readFileSync(path, 'utf8').endsWith('\n');
}

/** ttyS0 and ttyS1 have no cable. Time passes only in `until`. */
export async function farBench(options = {}) {
  const bench = await createBench({ ports: 4, wire: ['ttyS2=ttyS3'], ...options });
  const dir = tempDir();
  bench.log.lines.length = 0;
  onTestFinished(() => bench.board.close());
  const readers = new Set<() => void>();

  /** Lets the line and the outside run in turns. */
  const until = (condition) =>
    eventually(condition, () => {
      let steps = 0;
      while (steps < 500 && bench.runtime.step()) steps++;
      for (const read of readers) read();
      return steps > 0 ? new Promise(setImmediate) : sleep(2);
    });

  function open(name = 'ttyS0') {
    const fd = bench.open(name);
    let input = Buffer.alloc(0);
    const collect = () => (input = Buffer.concat([input, fd.readAvailable()]));
    const take = (count) => {
      const taken = input.subarray(0, count);
      input = input.subarray(count);
      return taken;
    };
    readers.add(collect);
    return {
      ...fd,
      close: () => (readers.delete(collect), fd.close()),
      unread: () => input,
      /** Stops reading in the background. */
      forget: () => readers.delete(collect),
      async send(data) {
        const call = fd.startWrite(data);
        await until(() => call.done);
      },
      async receive(count) {
        await until(() => input.length >= count);
        return take(count);
      },
      /** All up to the end of `text`. */
      async receiveThrough(text) {
        await until(() => input.includes(text));
        return take(input.indexOf(text) + Buffer.byteLength(text)).toString();
      },
      /** Such as "cts dsr". */
      inputs() {
        const bits = fd.getInt(I.TIOCMGET);
        const pins = { cts: I.TIOCM_CTS, dsr: I.TIOCM_DSR, dcd: I.TIOCM_CAR, ri: I.TIOCM_RNG };
        return Object.keys(pins)
          .filter((pin) => bits & pins[pin])
          .join(' ');
      },
      setDtr: (on) => fd.setInt(on ? I.TIOCMBIS : I.TIOCMBIC, I.TIOCM_DTR),
      setRts: (on) => fd.setInt(on ? I.TIOCMBIS : I.TIOCMBIC, I.TIOCM_RTS),
    };
  }

  const cable = (name = 'ttyS0') => bench.board.slot(name).cable;
  return {
    ...{ ...bench, dir, until, open, cable },
    wire: (far, name = 'ttyS0') => bench.board.wire(name, far, dir),
    state: (name = 'ttyS0') => cable(name).farEnd.state(),
    listeningPort: (name = 'ttyS0') => Number(/:(\d+)/.exec(cable(name).farEnd.state())[1]),
    logged: (text) => until(() => bench.log.lines.some((line) => line.includes(text))),
    file(name, content) {
      writeFileSync(join(dir, name), content);
      return join(dir, name);
    },
  };
}

/** A socket that keeps what it gets. */
export function collecting(socket) {
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return Object.assign(socket, { got: () => Buffer.concat(chunks) });
}

export function client(port) {
  return collecting(connect(port, '127.0.0.1'));
}

export async function server(port = 0) {
  const sockets = [];
  const listener = createServer((socket) => sockets.push(collecting(socket)));
  await once(listener.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close());
  return { port: (listener.address() as { port: number }).port, sockets, listener };
}

/** A loopback port that was ours a moment ago. */
export async function freePort() {
  const { port, listener } = await server();
  await once(listener.close(), 'close');
  return port;
}

/** The options that wire `fars` to ttyS0, ttyS1 and so on. */
export const wires = (...fars) => fars.flatMap((far, line) => ['--wire', `ttyS${line}=${far}`]);

/** A device of examples/devices, as a far end. */
export const example = (name) => `device:${join(ROOT, 'examples/devices', name)}`;
