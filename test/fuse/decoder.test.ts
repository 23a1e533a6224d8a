/** Requests as bytes: good, bad and random. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { O_NONBLOCK, O_RDWR } from '../../src/abi/fcntl.js';
import { MAX_SLEEPING_CALLS } from '../../src/fuse/core/connection.js';
import { MAX_TRANSFER } from '../../src/fuse/core/protocol.js';
import { SEQUEL_PATIENCE_NS } from '../../src/fuse/core/write-turn.js';
import { connect, OP, pack } from './wire.js';

const X = Buffer.from('x');

/** Mostly small, so that handles, sizes and flags are often valid. */
const word = fc.oneof(
  { weight: 6, arbitrary: fc.constant(0) },
  { weight: 5, arbitrary: fc.nat(8) },
  fc.constantFrom(0x5401, 0x5409, 4096, MAX_TRANSFER, MAX_TRANSFER + 1, 2 ** 31, 2 ** 32 - 1),
  fc.nat(2 ** 32 - 1),
);
const body = fc.oneof(
  { weight: 6, arbitrary: fc.array(word, { minLength: 10, maxLength: 30 }).map((w) => pack(...w)) },
  fc.uint8Array({ maxLength: 100, size: 'max' }).map((bytes) => pack(bytes)),
  fc.constantFrom('ttyS0\0', 'text\0', '..\0', '\0', 'a\0b\0', '__proto__\0').map(Buffer.from),
);
const request = fc.record({
  opcode: fc.oneof(fc.nat(55), fc.constantFrom(...Object.values(OP)), word),
  nodeid: fc.oneof({ weight: 9, arbitrary: fc.nat(8) }, fc.bigInt(0n, 2n ** 64n - 1n)),
  body,
  uid: fc.constantFrom(0, 1000, 1001),
  lengthError: fc.oneof({ weight: 20, arbitrary: fc.constant(0) }, fc.integer({ min: -9, max: 9 })),
});

test('any requests get one reply each, and leave the other ports working', async () => {
  const property = fc.asyncProperty(
    fc.array(request, { maxLength: 200, size: 'max' }),
    async (all) => {
      const wire = await connect({}, { readMemory: () => -14, writeMemory: () => -14 });
      for (const name of ['ttyS0', 'ttyS1', 'text', 'folder']) wire.open(name);
      wire.lookup('link');
      for (const { opcode, nodeid, body, ...from } of all) wire.send(opcode, nodeid, body, from);
      wire.expectAllAnsweredOnce();

      const loop = wire.open('ttyS2');
      const read = loop.read(9);
      loop.write(X);
      wire.bench.advance(1e9);
      expect(read.results).toEqual(X);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test.each([
  ['an unknown opcode', 'ENOSYS', 999, 1, pack()],
  ['an unknown node', 'ESTALE', OP.GETATTR, 99, pack(0n, 0n)],
  ['short arguments', 'EINVAL', OP.READ, 2, pack(1n)],
  ['a name with no end', 'EINVAL', OP.LOOKUP, 1, Buffer.from('ttyS0')],
  ['an unknown handle', 'EBADF', OP.READ, 2, pack(9n, 0n, 1, 2, 0n, 0n)],
  ['a read over the limit', 'EINVAL', OP.READ, 2, pack(1n, 0n, MAX_TRANSFER + 1, 2, 0n, 0n)],
  ['a write that lacks its bytes', 'EINVAL', OP.WRITE, 2, pack(1n, 0n, 2, 0, 0n, 0n, X)],
  ['a kernel that is too old', 'EPROTO', OP.INIT, 0, pack(7, 26, 0, 0)],
])('%s gets %s', async (_name, error, opcode, nodeid, args) => {
  const wire = await connect();
  wire.open('ttyS0');
  expect(wire.send(opcode, nodeid, args)).toMatchObject({ error, replies: 1 });
});

test('an interrupt ends only its own call, and is harmless when late', async () => {
  const wire = await connect();
  const loop = wire.open('ttyS2');
  const [first, second] = [loop.read(9), loop.read(9)];
  wire.interrupt(first);
  wire.interrupt(first);
  expect([first.error, second.replies]).toEqual(['EINTR', 0]);
  loop.write(X);
  wire.bench.settle();
  expect(second.results).toEqual(X);
  wire.expectAllAnsweredOnce();
});

test('a bug in a call that has slept gives that call EIO', async () => {
  const wire = await connect();
  const [a, b] = [wire.open('ttyS0'), wire.open('ttyS1')];
  const read = b.read(9);
  const { port } = wire.bench.board.driver.state[1];
  const bug = new TypeError('rigged');
  Object.defineProperty(port.tty, 'ldisc_users', {
    get: () => 1,
    set: () => {
      throw bug;
    },
  });
  a.write(X);
  wire.bench.settle();
  expect([read.error, wire.bugs.splice(0)]).toEqual(['EIO', [bug]]);
  wire.expectAllAnsweredOnce();
});

test('past the limit on blocked calls a new one is refused, and the old ones can end', async () => {
  const wire = await connect();
  const port = wire.open('ttyS3');
  const reads = Array.from({ length: MAX_SLEEPING_CALLS }, () => port.read(1));
  expect([reads.at(-1).replies, port.read(1).error]).toEqual([0, 'ENOMEM']);
  expect(wire.bench.log.lines.at(-1)).toContain(`at most ${MAX_SLEEPING_CALLS}`);
  wire.interrupt(reads[0]);
  expect(port.write(X).results.readUInt32LE()).toBe(1);
});

test('a full write holds other writers off until its sequel, or for a second', async () => {
  const wire = await connect({ baud: 921600 });
  const [port, hasty] = [wire.open('ttyS3'), wire.open('ttyS3', O_RDWR | O_NONBLOCK)];
  const finish = (call) => {
    while (call.replies === 0) wire.bench.runtime.step();
  };
  const full = Buffer.alloc(MAX_TRANSFER);

  finish(port.write(full));
  const other = port.write(X, { pid: 5 });
  wire.bench.advance(SEQUEL_PATIENCE_NS / 2);
  expect([other.replies, hasty.write(X, { pid: 6 }).error]).toEqual([0, 'EAGAIN']);
  port.write(X);
  expect(other.replies).toBe(1);

  finish(port.write(full));
  const late = port.write(X, { pid: 5 });
  wire.bench.advance(SEQUEL_PATIENCE_NS - 1000);
  expect(late.replies).toBe(0);
  wire.bench.advance(2000);
  expect(late.replies).toBe(1);
  wire.expectAllAnsweredOnce();
});

test('the end of the connection closes every file', async () => {
  const wire = await connect();
  wire.open('ttyS0').read(1);
  wire.connection.close();
  wire.bench.settle();
  expect(wire.bench.board.driver.tty_driver.ttys.filter(Boolean)).toEqual([]);
});
