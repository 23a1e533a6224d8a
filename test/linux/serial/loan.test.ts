// At --speed max a long write is sent from the writer's own buffer. Nobody may be able to tell.
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import * as I from '../../../src/abi/ioctls.js';
import * as T from '../../../src/abi/termios.js';
import { boardStatus } from '../../../src/board/status.js';
import { DmaChannel } from '../../../src/hardware/dma-channel.js';
import { MS, openPair } from '../../support/bench.js';

// It has no XON or XOFF, and no period that a misplaced ring-full could hide in.
const PATTERN = Uint8Array.from({ length: 700_000 }, (_, i) => 32 + (i % 211));
const digest = (bytes) => `${bytes.length} ${createHash('sha1').update(bytes).digest('hex')}`;

const write = fc.record({
  write: fc.oneof(fc.nat(100_000), fc.constantFrom(1, 8192, 8193, 12_288, 65_536, PATTERN.length)),
});
// At 921600 baud a ring-full takes 44 ms. No wait ends at the edge of a frame.
const wait = fc.record({ waitMs: fc.oneof(fc.nat(500), fc.nat(9000)).map((ms) => ms + 0.012345) });
const call = fc.record({
  side: fc.constantFrom(0, 1),
  ioctl: fc.constantFrom(
    [I.TCFLSH, I.TCOFLUSH],
    [I.TCFLSH, I.TCIFLUSH],
    [I.TCXONC, I.TCOOFF],
    [I.TCXONC, I.TCOON],
    [I.TCXONC, I.TCIOFF],
    [I.TCXONC, I.TCION],
  ),
});
const other = fc.constantFrom(
  { look: true },
  { look: true },
  { read: true },
  { signal: true },
  { set: { c_oflag: T.OPOST | T.OLCUC } },
  { set: { c_lflag: T.ECHO } },
);
const flow = fc.constantFrom({}, {}, {}, {}, { c_cflag: T.CRTSCTS }, { c_iflag: T.IXON | T.IXOFF });
const script = fc.array(fc.oneof(write, wait, wait, call, other, other), {
  maxLength: 12,
  size: 'max',
});

async function play(borrows, set, steps, removes) {
  const { a, b, board, runtime, advance, settle } = await openPair({ speed: 'max' });
  const ports = [a, b];
  board.slot('ttyS0').port.borrows = borrows;
  for (const port of ports) port.stty({ baud: 921600, set });
  const writes = [a.startWrite(PATTERN.subarray(0, 50_000))];
  const seen = [];
  const look = () => [a.getInt(I.TIOCOUTQ), b.getInt(I.FIONREAD), a.icount(), b.icount()];
  for (const step of steps) {
    if (step.write) writes.push(a.startWrite(PATTERN.subarray(0, step.write)));
    if (step.ioctl) ports[step.side].ioctl(...step.ioctl);
    // A signal ends a loan's transfer as any ioctl does, where the ring's own would go on.
    if (step.look || step.signal) seen.push(look());
    if (step.read) seen.push(digest(b.readAvailable()));
    if (step.signal) writes.find(({ done }) => !done)?.interrupt();
    if (step.set) a.stty({ set: step.set });
    advance((step.waitMs ?? 0.0007) * MS);
    const [{ queued }] = runtime.enter(() => boardStatus(board)).ports;
    seen.push(
      queued.output,
      a.poll(),
      writes.map(({ result }) => result),
    );
  }
  if (removes) runtime.enter(() => board.remove('ttyS0'));
  settle();
  return [
    ...seen,
    removes || look(),
    digest(b.readAvailable()),
    writes.map(({ result }) => result),
  ];
}

test('a loan gives the same data, results and counters as ring-full by ring-full', async () => {
  const transfers = vi.spyOn(DmaChannel.prototype, 'start');
  await fc.assert(
    fc.asyncProperty(flow, script, fc.boolean(), async (...args) => {
      expect(await play(true, ...args)).toEqual(await play(false, ...args));
    }),
    { seed: 7, numRuns: Number(process.env.RUN_CASES ?? 60), endOnFailure: true },
  );
  const sizes = transfers.mock.calls.map(([, , count]) => count);
  transfers.mockRestore();
  expect(sizes).toContain(12 * 4096);
});

test('a signal gives the writer its buffer back, and just the bytes that it counted arrive', async () => {
  const { a, b, start, advance, settle } = await openPair({ speed: 'max', baud: 921600 });
  const buffer = PATTERN.slice(0, 60_000);
  const call = start(a.file.f_op.write(a.file, buffer));
  advance(100 * MS); // 9216 frames: the third ring-full is on its way.
  call.interrupt();
  expect(call.result).toBe(3 * 4096);
  buffer.fill(0);
  settle();
  expect(digest(b.readAvailable())).toBe(digest(PATTERN.subarray(0, 3 * 4096)));
});
