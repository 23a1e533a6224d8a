// `npm run bench [-- NAME...]`: measures ttyfs, beside socat where socat can do the same work.
// docs/figures.md has the method and the figures.
import { execFileSync } from 'node:child_process';
import { availableParallelism, release } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import * as rigs from './rigs.mjs';

const { client, residentMegabytes, usageOf, withSocat, withTtyfs } = rigs;

const ROUNDS = 5;
const BITS_PER_FRAME = 10;
const BAUD = 115200;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const percentOver = (value, ideal) => `${((value / ideal - 1) * 100).toFixed(2)}%`;
const report = (work, result) => console.log(`| ${work} | ${result} |`);

/** The median of each measure over alternating rounds, after one round to warm up. */
async function medians(measures, rounds = ROUNDS) {
  const results = measures.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [i, measure] of measures.entries()) results[i].push(await measure());
  }
  return results.map((values) => median(values.slice(1)));
}

function besideSocat(measure) {
  return withTtyfs(2, ['--speed', 'max'], (ours) =>
    withSocat((theirs) => medians([ours, theirs].map(({ ports }) => measure.bind(null, ports)))),
  );
}

async function stream(callBytes) {
  const bytes = 100e6;
  const rate = async (ports) => bytes / 1e6 / (await client('stream', bytes, callBytes, ports));
  const [ours, theirs] = await besideSocat(rate);
  report(
    `Stream at \`--speed max\`, ${callBytes / 1024} KiB calls`,
    `${ours.toFixed(0)} MB/s; socat ${theirs.toFixed(0)} MB/s; ${(ours / theirs).toFixed(2)} ×`,
  );
}

async function trip() {
  const [ours, theirs] = await besideSocat(
    async (ports) => 1e6 * (await client('trip', 1, 10_000, ports)),
  );
  report(
    '1-byte round trip at `--speed max`',
    `${ours.toFixed(0)} µs; socat ${theirs.toFixed(0)} µs; ${(ours / theirs).toFixed(2)} × its time`,
  );
}

async function reply() {
  // Eight bytes reach the receive trigger, so neither end waits for the time-out.
  const modelledMs = (2 * 8 * BITS_PER_FRAME * 1e3) / BAUD;
  const [seconds] = await withTtyfs(2, ['--baud', BAUD], ({ ports }) =>
    medians([() => client('trip', 8, 500, ports)]),
  );
  const ms = seconds * 1e3;
  report(
    `8-byte request and reply at ${BAUD}`,
    `${ms.toFixed(3)} ms, ${(ms - modelledMs).toFixed(3)} ms over the modelled time`,
  );
}

async function baud() {
  for (const rate of [1200, 9600, 115200, 921600]) {
    const bytes = (2 * rate) / BITS_PER_FRAME;
    const [seconds] = await withTtyfs(2, ['--baud', rate], ({ ports }) =>
      medians([() => client('stream', bytes, 4096, ports)], 3),
    );
    report(
      `Two seconds of data at ${rate}`,
      `${seconds.toFixed(4)} s, ${percentOver(seconds, 2)} over`,
    );
  }
}

/** The client fails if a byte is lost or wrong. */
function crowd(count) {
  return withTtyfs(count, ['--baud', BAUD], async ({ ports, pid }) => {
    const run = (seconds) => client('duplex', (seconds * BAUD) / BITS_PER_FRAME, 4096, ports);
    await run(2);
    const before = { ...usageOf(pid), megabytes: residentMegabytes(pid) };
    const seconds = await run(20);
    const cores = (usageOf(pid).cpuSeconds - before.cpuSeconds) / seconds;
    report(
      `${count} ports, full duplex at ${BAUD} for 20 s`,
      `nothing lost; ${percentOver(seconds, 20)} over the ideal time; ${cores.toFixed(2)} of a core`,
    );
    report(
      `Server's memory with ${count} busy ports`,
      `${before.megabytes.toFixed(0)} MB after 2 s of data, ` +
        `${residentMegabytes(pid).toFixed(0)} MB after 20 s more`,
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
  const timed = (args) => () => {
    const startMs = performance.now();
    execFileSync(process.execPath, args);
    return performance.now() - startMs;
  };
  const commands = [
    [rigs.ttyfsPath, 'run', '--', 'true'],
    ['-e', ''],
  ];
  const [ours, node] = await medians(commands.map(timed), 21);
  report('`ttyfs run -- true`', `${ours.toFixed(0)} ms; Node alone ${node.toFixed(0)} ms`);
}

const BENCHMARKS = {
  stream64k: () => stream(65536),
  stream4k: () => stream(4096),
  trip,
  reply,
  baud,
  ports64: () => crowd(64),
  ports256: () => crowd(256),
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
rigs.buildClient();
console.log(`Linux ${release()}, Node ${process.version}, ${availableParallelism()} cores\n`);
console.log('| Work | Result |\n| --- | --- |');
for (const name of chosen) await BENCHMARKS[name]();
