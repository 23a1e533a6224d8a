// The pacer against a wall clock and an alarm that the test works by hand.
import { performance } from 'node:perf_hooks';
import { afterEach, expect, test, vi } from 'vitest';
import { O_RDWR } from '../../src/abi/fcntl.js';
import { VMIN, VTIME } from '../../src/abi/termios.js';
import { Board } from '../../src/board/board.js';
import { describeBoard } from '../../src/board/options.js';
import { createRuntime } from '../../src/host/runtime.js';
import { recordingLog, ROOT } from '../support/bench.js';

const host = vi.hoisted(() => ({ nowMs: 0, dueMs: Infinity, ring() {} }));
vi.mock('../../src/host/alarm.js', () => ({
  Alarm: class {
    constructor(onDue) {
      host.ring = onDue;
    }
    ringBy(dueMs) {
      host.dueMs = dueMs;
    }
  },
}));
afterEach(() => vi.restoreAllMocks());

function passUntil(done) {
  while (!done() && host.dueMs < Infinity) {
    host.nowMs = Math.max(host.nowMs, host.dueMs) + 1e-6;
    host.ring();
  }
}

async function boot(options) {
  host.nowMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => host.nowMs);
  const log = recordingLog();
  const description = describeBoard({ raw: true, ...options });
  const { kernel, gate } = createRuntime(description.speed, log);
  const board = await Board.create(description, { kernel, gate, log, owner: ROOT });
  function start(door, call) {
    const outcome = { atMs: NaN, result: undefined };
    const end = (result) => Object.assign(outcome, { atMs: host.nowMs, result });
    gate[door](() => kernel.sched.spawn(call, end, end));
    return outcome;
  }
  const ports = kernel.chrdevs.list().map((cdev, line) => {
    const file = { f_flags: O_RDWR, f_op: cdev.ops, private_data: undefined };
    start('enter', cdev.ops.open(cdev, file, ROOT));
    return {
      write: (size) => start('enter', cdev.ops.write(file, Buffer.alloc(size))),
      read: (size) => start('observe', cdev.ops.read(file, Buffer.alloc(size))),
      timeReads: (tenths) =>
        Object.assign(board.slot(cdev.name).termios.c_cc, { [VMIN]: 0, [VTIME]: tenths }),
      icount: () => board.driver.state[line].uart_port.icount,
    };
  });
  return { ports, kernel };
}

test.each([
  [1, 8.333],
  [10, 0.833],
  ['max', 0],
])(
  'at speed %s eight bytes take %f ms, VTIME its own time, and then no alarm is set',
  async (speed, ms) => {
    const { ports } = await boot({ speed });
    ports[3].timeReads(2);
    const [data, silence] = [ports[1].read(8), ports[3].read(1)];
    ports[0].write(8);
    passUntil(() => false);
    expect([data.result, silence.result, host.dueMs]).toEqual([8, 0, Infinity]);
    expect(data.atMs).toBeCloseTo(ms, 2);
    expect(silence.atMs).toBeCloseTo(200, 2);
  },
);

test('a stalled host catches up with no overrun', async () => {
  const { ports } = await boot({ baud: 115200 });
  ports[0].write(20_000);
  host.nowMs += 2000;
  host.ring();
  expect(ports[1].read(65536).result).toBe(20_000);
  expect(ports[1].icount().overrun).toBe(0);
});

test('a crowded board moves in ticks, which do not shorten VTIME and end with the crowd', async () => {
  const wire = Array.from({ length: 32 }, (_, line) => `ttyS${line}=loop`);
  const { ports, kernel } = await boot({ ports: 33, wire, baud: 115200 });
  const quiet = ports.pop();
  const reads = ports.map((port) => (port.write(400), port.read(400)));
  passUntil(() => reads[0].result);
  expect(kernel.sched.tickNs).toBeGreaterThan(3e6);

  const startMs = (host.nowMs += 3);
  quiet.timeReads(1);
  const silence = quiet.read(1);
  passUntil(() => false);
  expect(silence.atMs - startMs).toBeCloseTo(100, 2);
  expect([kernel.sched.tickNs, host.dueMs]).toEqual([0, Infinity]);
});
