/** Plays the kernel's side of /dev/fuse against a real connection and a board on the virtual clock. */
import { expect } from 'vitest';
import { ERRNO } from '../../src/abi/errno.js';
import { O_RDWR } from '../../src/abi/fcntl.js';
import { Connection } from '../../src/fuse/core/connection.js';
import { MOUNT_OPERATIONS } from '../../src/fuse/direct/opcodes.js';
import { MountSession } from '../../src/fuse/direct/session.js';
import { createBench } from '../support/bench.js';

export const OP = {
  ...{ LOOKUP: 1, FORGET: 2, GETATTR: 3, OPEN: 14, READ: 15, WRITE: 16, RELEASE: 18, INIT: 26 },
  ...{ INTERRUPT: 36, IOCTL: 39, POLL: 40, BATCH_FORGET: 42 },
};
export const UNANSWERED = [OP.FORGET, OP.INTERRUPT, OP.BATCH_FORGET];
export const PID = 77;

/** Numbers take 32 bits and BigInts 64. */
export function pack(...fields: (number | bigint | Uint8Array)[]) {
  const parts = fields.map((field) => {
    if (typeof field === 'number') return new Uint8Array(Uint32Array.of(field).buffer);
    return typeof field === 'bigint' ? new Uint8Array(BigUint64Array.of(field).buffer) : field;
  });
  return Buffer.concat(parts);
}

function directory(children: object) {
  const nodes = new Map(Object.entries(children));
  return {
    kind: 'directory',
    mode: 0o755,
    names: () => [...nodes.keys()],
    lookup: nodes.get.bind(nodes),
  };
}

export async function connect(options = {}, memory = {}) {
  const bench = await createBench(options);
  const { kernel, runtime: gate } = bench;
  const bugs = [];
  const log = { ...bench.log, bug: (_context, error) => bugs.push(error) };
  const owner = { uid: 1000, gid: 1000 };
  const devices = kernel.chrdevs
    .list()
    .map((cdev) => ({ kind: 'device', mode: 0o600, ...owner, cdev }));
  const root = directory({
    ...Object.fromEntries(devices.map((node) => [node.cdev.name, node])),
    folder: directory({}),
    link: { kind: 'symlink', target: 'ttyS0' },
    text: { kind: 'text', mode: 0o600, show: () => 'text\n', store() {} },
  });

  const queue: Buffer[] = [];
  const calls = new Map();
  let onReadable;
  const channel = {
    up: true,
    listen: (listener) => (onReadable = listener),
    receive: (into) => queue.shift()?.copy(into) ?? -ERRNO.EAGAIN,
    send(bytes, length) {
      const reply = Buffer.from(bytes.subarray(0, length));
      const call = calls.get(reply.readBigUInt64LE(8));
      if (reply.readUInt32LE(0) !== length) bugs.push('a wrong length');
      if (!call) return length; // A notification.
      call.replies++;
      call.error = Object.keys(ERRNO).find((name) => ERRNO[name] === -reply.readInt32LE(4));
      call.results = reply.subarray(16);
      if (call.error && length > 16) bugs.push('results beside an error');
      return length;
    },
    sendAside: (bytes, length) => void channel.send(bytes, length),
    withRestart: (_pid, reply) => reply(),
    connected: () => channel.up,
    close: () => (channel.up = false),
  };
  const mount = {
    dir: '/nowhere',
    root,
    kernel,
    gate,
    log,
    owner,
    shared: false,
    listed: () => ({ appearance: undefined }),
  };
  const session = new MountSession(mount, channel, memory);
  const connection = new Connection(session, MOUNT_OPERATIONS, gate);

  /** Ids use all 64 bits, so that any rounding to a number would show. */
  let unique = 2n ** 63n;
  function send(opcode, nodeid, body = pack(), { uid = 1000, pid = PID, lengthError = 0 } = {}) {
    const call = { opcode, unique: (unique += 2n), replies: 0, error: undefined, results: pack() };
    calls.set(unique, call);
    const length = 40 + body.length + lengthError;
    queue.push(pack(length, opcode, unique, BigInt(nodeid), uid, uid, pid, 0, body));
    while (queue.length > 0) onReadable();
    return call;
  }

  const lookup = (name) => send(OP.LOOKUP, 1, Buffer.from(`${name}\0`)).results.readBigUInt64LE();
  function open(name, flags = O_RDWR, from = {}) {
    const nodeid = lookup(name);
    const fh = send(OP.OPEN, nodeid, pack(flags, 0), from).results.readBigUInt64LE();
    return {
      read: (size) => send(OP.READ, nodeid, pack(fh, 0n, size, 2, 0n, flags, 0), from),
      write: (data, as = from) =>
        send(OP.WRITE, nodeid, pack(fh, 0n, data.length, 0, 0n, flags, 0, data), as),
      ioctl: (cmd, arg, { compat = false, carried = pack(), outBytes = 0 } = {}) =>
        send(
          OP.IOCTL,
          nodeid,
          pack(fh, +compat, cmd, arg, carried.length, outBytes, carried),
          from,
        ),
    };
  }
  const interrupt = (call) => send(OP.INTERRUPT, 0, pack(call.unique));

  /** Signals every caller that still waits, then checks that each has had its one reply. */
  function expectAllAnsweredOnce() {
    for (const call of [...calls.values()]) if (call.replies === 0) interrupt(call);
    const wrong = [...calls.values()].filter((c) => c.replies !== +!UNANSWERED.includes(c.opcode));
    expect({ wrong, bugs }).toEqual({ wrong: [], bugs: [] });
  }

  return {
    bench,
    bugs,
    channel,
    session,
    connection,
    send,
    lookup,
    open,
    interrupt,
    expectAllAnsweredOnce,
  };
}
