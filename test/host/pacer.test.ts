// The pacer against a wall clock and an alarm that the test works by hand.
import { performance } from 'node:perf_hooks';
import { afterEach, expect, test, vi } from 'vitest';
import { O_RDWR } from '../../src/abi/fcntl.js';
import { VMIN, VTIME } from '../../src/abi/termios.js';
import { Board } from '../../src/board/board.js';
import { describeBoard } from '../../src/board/options.js';
import { createRuntime } from '../../src/host/runtime.js';
import { recordingLog, ROOT } from '../support/bench.js';

const TIMER_SLACK_MS = 0.05;

const host = vi.hoisted(() => ({ nowMs: 0, dueMs: Infinity, awakeMs: 0, ring() {} }));
vi.mock('../../src/host/alarm.js', () => ({
  Alarm: class {
    constructor(onDue) {
      host.ring = onDue;
    }
    ringBy(dueMs) {
      host.dueMs = dueMs;
    }
    spinUntil(dueMs) {
      host.awakeMs += Math.max(0, dueMs - host.nowMs);
      host.nowMs = Math.max(host.nowMs, dueMs + 1e-9);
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
  host.nowMs = host.awakeMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => host.nowMs);
  const log = recordingLog();
  const description = describeBoard({ raw: true, ...options });
  const { kernel, gate } = createRuntime(description.speed, log);
  const board = await Board.create(description, { kernel, gate, log, owner: ROOT });
  function start(call, door = 'enter') {
    const outcome = { atMs: NaN, result: undefined };
    const end = (result) => Object.assign(outcome, { atMs: host.nowMs, result });
    gate[door](() => kernel.sched.spawn(call, end, end));
    return outcome;
  }
  const ports = kernel.chrdevs.list().map((cdev, line) => {
    const file = { f_flags: O_RDWR, f_op: cdev.ops, private_data: undefined };
    start(cdev.ops.open(cdev, file, ROOT));
    return {
      write: (size) => start(cdev.ops.write(file, Buffer.alloc(size))),
      read: (size) => start(cdev.ops.read(file, Buffer.alloc(size)), 'observe'),
      timeReads: (tenths) =>
        Object.assign(board.slot(cdev.name).termios.c_cc, { [VMIN]: 0, [VTIME]: tenths }),
      icount: () => board.driver.state[line].uart_port.icount,
    };
  });
  return { ports };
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
    expect(silence.atMs).toBeCloseTo(200 + TIMER_SLACK_MS, 2);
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

test('a crowd of streams is read in large pieces, and delays no quiet port', async () => {
  const wire = Array.from({ length: 65 }, (_, line) => `ttyS${line}=loop`);
  const { ports } = await boot({ ports: 65, wire, baud: 115200 });
  const quiet = ports.pop();
  for (const port of ports) port.write(4000);
  passUntil(() => host.nowMs > 50);
  const readOnce = (port) => {
    const read = port.read(4000);
    passUntil(() => read.result);
    return read;
  };
  readOnce(ports[0]);
  // 64 streams wait for 8 ms each, which is 11 triggers of 8 bytes.
  expect(readOnce(ports[0]).result).toBe(88);

  for (let round = 0; round < 40; round++) {
    const startMs = (host.nowMs += 0.02);
    quiet.write(8);
    expect(readOnce(quiet).atMs - startMs).toBeCloseTo(80 / 115.2, 2);
  }
  passUntil(() => false);
  expect(host.dueMs).toBe(Infinity);
});

test('the host stays awake around the end of a message, for a bounded share of the time', async () => {
  const { ports } = await boot({ baud: 921600 });
  while (host.nowMs < 100) {
    const read = ports[1].read(1);
    ports[0].write(1);
    passUntil(() => read.result);
  }
  expect(host.awakeMs).toBeGreaterThan(20);
  expect(host.awakeMs).toBeLessThan(36);
});
