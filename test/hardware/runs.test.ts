// A run of frames may be one event on the line. Nobody may be able to tell.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import * as I from '../../src/abi/ioctls.js';
import * as T from '../../src/abi/termios.js';
import { inject } from '../../src/board/inject.js';
import { DmaChannel } from '../../src/hardware/dma-channel.js';
import { MS, openPair } from '../support/bench.js';

// On the virtual clock a speed decides only how long a run may be, and whether DMA is used.
const FRAME_BY_FRAME = 1e-9;
const FIFO_BURSTS = 1000;

const side = fc.constantFrom(0, 1);
const write = fc.record({ side, write: fc.uint8Array({ maxLength: 300, size: 'max' }) });
const fault = fc.record({ side, fault: fc.constantFrom('parity', 'frame', 'drop', 'break') });
// No wait ends at the edge of a frame, where rounding could decide which came first.
const wait = fc.record({ waitMs: fc.nat(60).map((ms) => ms + 0.012345) });

function settings(flows) {
  return fc.record({
    baud: fc.constantFrom(9600, 9600, 9600, 9600, 19200),
    c_cflag: fc.constantFrom(T.CS8, T.CS8, T.CS8, T.CS8, T.CS7 | T.PARENB, T.CS8 | T.CSTOPB),
    c_iflag: fc.constantFrom(0, T.INPCK | T.PARMRK, T.INPCK | T.IGNPAR, T.ISTRIP | T.ICRNL),
    flow: fc.constantFrom(...flows),
  });
}

async function play(speed, ends, steps, streamDelayNs = 0) {
  const { a, b, board, runtime, kernel, advance, settle } = await openPair({ speed });
  kernel.streamDelayNs = streamDelayNs;
  const ports = [a, b];
  ends.forEach(({ baud, c_cflag, c_iflag, flow }, i) => {
    const set = { c_cflag: c_cflag | (flow.c_cflag ?? 0), c_iflag: c_iflag | (flow.c_iflag ?? 0) };
    ports[i].stty({ baud, clear: { c_cflag: T.CSIZE }, set: { ...flow, ...set } });
  });
  const glimpses = [];
  for (const step of steps) {
    const port = ports[step.side];
    if (step.write) port.startWrite(step.write);
    if (step.fault) runtime.enter(() => inject(board.slot(`ttyS${step.side}`), step.fault));
    if (step.ioctl) port.ioctl(...step.ioctl);
    if (step.rts) port.setInt(step.rts, I.TIOCM_RTS);
    if (step.baud) port.stty({ baud: step.baud });
    advance((step.waitMs ?? 0.0007) * MS);
    glimpses.push(
      ports.map((end) => [end.getInt(I.FIONREAD), end.getInt(I.TIOCOUTQ), end.icount()]),
    );
  }
  settle();
  return { glimpses, outcome: ports.map((end) => [end.readAvailable(), end.icount()]) };
}

function holds(flows, steps, check) {
  const ends = fc.tuple(settings(flows), settings(flows));
  const script = fc.array(fc.oneof(write, write, wait, wait, ...steps), {
    maxLength: 12,
    size: 'max',
  });
  const numRuns = Number(process.env.RUN_CASES ?? 60);
  return fc.assert(fc.asyncProperty(ends, script, check), { seed: 7, numRuns, endOnFailure: true });
}

const CALLS = [
  [I.TCFLSH, I.TCOFLUSH],
  [I.TCFLSH, I.TCIFLUSH],
  [I.TCXONC, I.TCIOFF],
  [I.TIOCSERGETLSR],
];
const DISTURBANCES = [
  fault,
  fc.record({ side, ioctl: fc.constantFrom(...CALLS) }),
  fc.record({ side, rts: fc.constantFrom(I.TIOCMBIC, I.TIOCMBIS) }),
  fc.record({ side, baud: fc.constantFrom(1200, 9600, 230400) }),
];

test('FIFO bursts give the same data, flags and counters, at the same times', async () => {
  await holds(
    [{}, { c_cflag: T.CRTSCTS }, { c_iflag: T.IXON }],
    DISTURBANCES,
    async (...script) => {
      expect(await play(FIFO_BURSTS, ...script)).toEqual(await play(FRAME_BY_FRAME, ...script));
    },
  );
});

test("a stream's DMA gives the same data, flags and counters, whenever a program looks", async () => {
  const transfers = vi.spyOn(DmaChannel.prototype, 'start');
  const stream = fc.record({
    side,
    write: fc
      .integer({ min: 300, max: 5000 })
      .map((length) => Uint8Array.from({ length }, (_, i) => i * 7)),
  });
  const longWait = fc.record({ waitMs: fc.nat(2000).map((ms) => ms + 0.012345) });
  const flows = [
    {},
    { c_cflag: T.CRTSCTS },
    { c_iflag: T.IXOFF },
    { c_iflag: T.IXON },
    { c_iflag: T.IXON | T.IXOFF },
    { c_lflag: T.ISIG },
    { c_lflag: T.ISIG | T.NOFLSH, c_iflag: T.IXON | T.IXOFF },
    { c_lflag: T.ICANON | T.ISIG | T.IEXTEN, c_iflag: T.IXON },
    { c_lflag: T.ICANON },
    { c_lflag: T.ICANON, c_cflag: T.CRTSCTS },
  ];
  await holds(flows, [...DISTURBANCES, stream, stream, longWait, longWait], async (...script) => {
    expect(await play(FIFO_BURSTS, ...script, 20_000 * MS)).toEqual(
      await play(FRAME_BY_FRAME, ...script),
    );
  });
  // Only a receive transfer is ever as short as the first, and only a transmit one as long as the second.
  const sizes = transfers.mock.calls.map(([, , count]) => count).filter(Boolean);
  transfers.mockRestore();
  expect([sizes.some((size) => size < 128), sizes.some((size) => size > 1000)]).toEqual([
    true,
    true,
  ]);
});

// A transfer here is some 80 bytes, so one of the places may be where it would have ended anyway.
test.each([540, 570, 600])(
  'a Ctrl-C at byte %i of a stream discards output in time',
  async (at) => {
    const end = { baud: 9600, c_cflag: T.CS8, c_iflag: 0, flow: { c_lflag: T.ISIG } };
    const text = (length) => 'x'.repeat(length);
    const steps = [
      { side: 0, write: Buffer.from(`${text(at)}\x03${text(2000)}`) },
      { side: 1, write: Buffer.from(text(3000)), waitMs: 4000.012345 },
    ];
    const byDma = await play(FIFO_BURSTS, [end, end], steps, 20_000 * MS);
    expect(byDma).toEqual(await play(FRAME_BY_FRAME, [end, end], steps));
    expect(byDma.outcome[0][0].length).toBeLessThan(700);
  },
);

test('the DMA of --speed max gives the same data, flags and counters', async () => {
  await holds([{}], [fault], async (...script) => {
    const { outcome } = await play('max', ...script);
    expect(outcome).toEqual((await play(FRAME_BY_FRAME, ...script)).outcome);
  });
});
