// `npm run bench [-- NAME...]`: measures ttyfs, beside socat where socat can do the same work.
// docs/figures.md has the method and the figures.
import { execFileSync } from 'node:child_process';
import { availableParallelism, release } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { devices } from './devices.mjs';
import * as rigs from './rigs.mjs';

const { client, residentMegabytes, usageOf, withFloor, withSocat, withTtyfs } = rigs;

const ROUNDS = 21;
const BITS_PER_FRAME = 10;
const BAUD = 115200;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const percentOver = (value, ideal) => `${((value / ideal - 1) * 100).toFixed(2)}%`;
const report = (work, result) => console.log(`| ${work} | ${result} |`);

const micros = (seconds) => `${(seconds * 1e6).toFixed(0)} µs`;

/**
 * Each measure gives a list of numbers. The measures take turns, and each gets the median of every
 * number. `first` is its round on a new server, which is not counted.
 */
async function medians(measures, rounds = ROUNDS) {
  const results = measures.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [i, measure] of measures.entries()) results[i].push(await measure(round));
  }
  return results.map(([first, ...rows]) => ({
    first,
    rows,
    warm: first.map((_, column) => median(rows.map((row) => row[column]))),
  }));
}

/** The median ratio of two times from the same round, and where the middle half of them lies. */
function times(top, bottom, modelled = 0) {
  const ratios = top.rows.map(([time], round) => (time - modelled) / bottom.rows[round][0]);
  ratios.sort((a, b) => a - b);
  const [low, middle, high] = [1, 2, 3].map((n) => ratios[(n * ratios.length) >> 2].toFixed(2));
  return `${middle} × (${low} to ${high})`;
}

/** `ours` and `theirs` get their two ports, and the round. */
function besideSocat(options, ours, theirs) {
  return withTtyfs(2, options, (ttyfs) =>
    withSocat((socat) => medians([ours.bind(null, ttyfs.ports), theirs.bind(null, socat.ports)])),
  );
}

/** The same work at `--speed max`, on socat and on the floor. */
function unpaced(measure) {
  return withTtyfs(2, ['--speed', 'max'], (ttyfs) =>
    withSocat((socat) =>
      withFloor((floor) =>
        medians([ttyfs, socat, floor].map(({ ports }) => measure.bind(null, ports))),
      ),
    ),
  );
}

/** Repeats a short `measure` for the first second, and gives the mean of each of its numbers. */
async function firstSecond(measure) {
  const rows = [];
  for (const endMs = performance.now() + 1000; performance.now() < endMs;)
    rows.push(await measure());
  return rows[0].map((_, column) => rows.reduce((sum, row) => sum + row[column], 0) / rows.length);
}

/** A measure of `size` units of work. Its first round is a second of tenths of that. */
function sized(size, measure) {
  return (ports, round) =>
    round === 0 ? firstSecond(() => measure(ports, size / 10)) : measure(ports, size);
}

async function stream(callBytes) {
  const perMegabyte = sized(50, async (ports, megabytes) => {
    const [seconds] = await client('stream', megabytes * 1e6, callBytes, ports);
    return [seconds / megabytes];
  });
  const [ours, theirs, floor] = await unpaced(perMegabyte);
  const rate = ([seconds]) => `${(1 / seconds).toFixed(0)} MB/s`;
  report(
    `Stream at \`--speed max\`, ${callBytes / 1024} KiB calls`,
    `${rate(ours.warm)}; socat ${rate(theirs.warm)}; ${times(theirs, ours)} its rate. Floor: ${rate(floor.warm)}; ${times(theirs, floor)}. First second: ${rate(ours.first)}`,
  );
}

const trips = (bytes, rounds) =>
  sized(rounds, (ports, count) => client('trip', bytes, count, ports));
const latency = ([middle, tail], modelled = 0) =>
  `${micros(middle - modelled)} (99%: ${micros(tail - modelled)})`;

async function trip() {
  const [ours, theirs, floor] = await unpaced(trips(1, 5000));
  report(
    '1-byte round trip at `--speed max`',
    `${latency(ours.warm)}; socat ${latency(theirs.warm)}; ${times(ours, theirs)} its time. Floor: ${latency(floor.warm)}; ${times(floor, theirs)}. First second: ${latency(ours.first)}`,
  );
}

/** Eight bytes reach the receive trigger, so neither end waits for the time-out. */
const MODELLED_REPLY = (2 * 8 * BITS_PER_FRAME) / BAUD;

async function reply() {
  const [ours, theirs] = await besideSocat(['--baud', BAUD], trips(8, 300), trips(8, 5000));
  report(
    `8-byte request and reply at ${BAUD}, time over the model`,
    `${latency(ours.warm, MODELLED_REPLY)}; socat's round trip ${latency(theirs.warm)}; ` +
      `${times(ours, theirs, MODELLED_REPLY)} its time. First second: ${latency(ours.first, MODELLED_REPLY)}`,
  );
}

function replyInCrowd() {
  return withTtyfs(66, ['--baud', BAUD], async ({ ports }) => {
    const streams = client('duplex', (12 * BAUD) / BITS_PER_FRAME, 4096, ports.slice(2));
    const [[quiet]] = await Promise.all([
      medians([trips(8, 1000).bind(null, ports.slice(0, 2))], 5),
      streams,
    ]);
    report(
      'The same, beside 64 ports that stream',
      `${latency(quiet.warm, MODELLED_REPLY)}. First second: ${latency(quiet.first, MODELLED_REPLY)}`,
    );
  });
}

async function baud() {
  for (const rate of [1200, 9600, 115200, 921600]) {
    const bytes = (2 * rate) / BITS_PER_FRAME;
    const [
      {
        warm: [seconds],
      },
    ] = await withTtyfs(2, ['--baud', rate], ({ ports }) =>
      medians([() => client('stream', bytes, 4096, ports)], 3),
    );
    report(
      `Two seconds of data at ${rate}`,
      `${seconds.toFixed(4)} s, ${percentOver(seconds, 2)} over`,
    );
  }
}

/** The client fails if a byte is lost or wrong. */
function crowd(count, rate, { withMemory = false } = {}) {
  return withTtyfs(count, ['--baud', rate], async ({ ports, pid }) => {
    async function run(ideal) {
      const before = usageOf(pid);
      const [seconds] = await client('duplex', (ideal * rate) / BITS_PER_FRAME, 4096, ports);
      const cores = (usageOf(pid).cpuSeconds - before.cpuSeconds) / seconds;
      return `${cores.toFixed(2)} of a core, ${percentOver(seconds, ideal)} over the ideal time`;
    }
    const first = await run(1);
    await run(2);
    const megabytes = residentMegabytes(pid);
    report(
      `${count} ports, full duplex at ${rate} for 20 s`,
      `${await run(20)}. First second: ${first}`,
    );
    if (!withMemory) return;
    report(
      `Server's memory with ${count} busy ports`,
      `${megabytes.toFixed(0)} MB after 3 s of data, ${residentMegabytes(pid).toFixed(0)} MB after 20 s more`,
    );
  });
}

function idle() {
  return withTtyfs(2, ['--baud', BAUD], async ({ ports, pid }) => {
    await client('trip', 8, 10, ports);
    await sleep(30_000); // V8 tidies its heap a few times after any work.
    const before = usageOf(pid);
    await sleep(10_000);
    const after = usageOf(pid);
    const ms = (after.cpuSeconds - before.cpuSeconds) * 1e3;
    report(
      'Idle for 10 s',
      `${after.wakeUps - before.wakeUps} wake-ups, ${ms.toFixed(1)} ms of CPU`,
    );
  });
}

async function start() {
  // With this set, any Node program reads certificates before it starts.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const timed = (args) => () => {
    const startMs = performance.now();
    execFileSync(process.execPath, args, { env });
    return [performance.now() - startMs];
  };
  const commands = [
    [rigs.ttyfsPath, 'run', '--', 'true'],
    ['-e', ''],
  ];
  const [ours, node] = await medians(commands.map(timed), 41);
  report(
    '`ttyfs run -- true`',
    `${ours.warm[0].toFixed(0)} ms; Node alone ${node.warm[0].toFixed(0)} ms; ${times(ours, node)} its time`,
  );
}

const BENCHMARKS = {
  stream64k: () => stream(65536),
  stream4k: () => stream(4096),
  trip,
  reply,
  replyInCrowd,
  baud,
  ports64: () => crowd(64, BAUD, { withMemory: true }),
  ports256: () => crowd(256, BAUD),
  fast64: () => crowd(64, 921600),
  fast256: () => crowd(256, 921600),
  devices: () => devices(report),
  idle,
  start,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const unknown = chosen.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown !== undefined) {
  const valid = Object.keys(BENCHMARKS).join(', ');
  console.error(`there is no benchmark ${JSON.stringify(unknown)}; give any of ${valid}`);
  process.exit(2);
}
rigs.buildPrograms();
console.log(`Linux ${release()}, Node ${process.version}, ${availableParallelism()} cores\n`);
console.log('| Work | Result |\n| --- | --- |');
for (const name of chosen) await BENCHMARKS[name]();
