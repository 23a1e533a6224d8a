/**
 * Lets Linux judge: random scripts are played on our n_tty and on the kernel's, and every step
 * must show the same. `npm run test:pty` plays 10,000.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TCIFLUSH, TCOOFF, TCOON } from '../../../src/abi/ioctls.js';
import { struct_termios } from '../../../src/abi/termios.js';
import { tty_std_termios } from '../../../src/linux/tty/tty_termios.js';
import { settings, text } from './arbitraries.js';
import { stty } from './stty.js';
import { Terminal } from './terminal.js';

const CASES = Number(process.env.PTY_CASES ?? 200);
const SEED = Number(process.env.PTY_SEED ?? 1);
/** In seconds. A script that differs is played again with more time for the kernel's worker. */
const PAUSES = [0.00005, 0.002, 0.01];

/** When one key has more to echo, such as KILL after a huge line, Linux garbles it; we don't. */
const LONGEST_ECHO = 3000;
/** In a buffer that is full to the last slot, Linux's FIONREAD counts an EOF as a byte. */
const LARGEST_COUNT = 4095;

const steps = (name, weight, argument) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(name), argument),
});
const step = fc.oneof(
  steps('type', 40, text),
  steps('read', 25, fc.constantFrom(1, 2, 5, 100, 100, 2000)),
  steps('write', 12, text),
  steps('stty', 10, settings),
  steps('tcflow', 2, fc.constantFrom(TCOOFF, TCOON, TCOON)),
  steps('tcflush', 1, fc.constant(TCIFLUSH)),
);
/** What is left at the end is read both ways: by the line, then all that remains. */
const ENDING = [
  ...Array(3).fill(['read', 100]),
  ['stty', 'raw -extproc min=1 time=0'],
  ['read', 2000],
];
const script = fc
  .tuple(settings, fc.array(step, { minLength: 1, maxLength: 12, size: 'max' }))
  .map(([first, rest]) => [['stty', first], ...rest, ...ENDING]);

/**
 * These start with the read buffer all but full, and avoid some accidents of Linux's there.
 * EXTPROC loses input. The echoes that a signal flushes depend on how held-back bytes are batched.
 * The room that clearing PARMRK makes goes unused until the next read. And an XOFF that only
 * ISTRIP or IUCLC makes one is missed.
 */
const CROWDED = '-extproc noflsh -parmrk -istrip -iuclc';
const crowdedScript = fc
  .tuple(script, fc.integer({ min: 4070, max: 4100 }), fc.boolean())
  .map(([[first, ...rest], count, afterLine]) => [
    first,
    ...(afterLine ? [['type', 'line\n']] : []),
    ['flood', count],
    ...rest,
    ['read', 2000],
    ['read', 2000],
  ])
  .map((script) =>
    script.map(([name, arg]) => [name, name === 'stty' ? `${arg} ${CROWDED}` : arg]),
  );

function playOnOurs(script) {
  const terminal = new Terminal();
  const actions = {
    type: (typed) => [...typed].forEach((char) => terminal.type(char)),
    flood: (count) => terminal.type('x'.repeat(count)),
    read: (size) => terminal.readNow(size),
    write: (written) => terminal.writeNow(written),
    stty: (changes) => terminal.stty(changes),
    tcflush: (queue) => void terminal.ioctl('TCFLSH', queue),
    tcflow: (action) => void terminal.ioctl('TCXONC', action),
  };
  return script.map(([name, argument]) => ({
    result: actions[name](argument) ?? null,
    sent: terminal.sent(),
    signals: [...new Set(terminal.signals.splice(0))].sort(),
    readable: terminal.readable,
    fionread: Math.min(terminal.fionread, LARGEST_COUNT),
  }));
}

let oracle, answers;

beforeAll(async () => {
  const program = fileURLToPath(new URL('pty_oracle.py', import.meta.url));
  oracle = spawn('/usr/bin/python3', [program], { stdio: ['pipe', 'pipe', 'inherit'] });
  answers = createInterface(oracle.stdout)[Symbol.asyncIterator]();
  await once(oracle, 'spawn');
});

afterAll(() => void oracle.stdin.end());

async function playOnKernel(script, pause) {
  let termios = tty_std_termios();
  const steps = script.map(([name, argument]) => {
    if (name !== 'stty') return [name, argument];
    termios = stty(termios, argument);
    return [name, [...struct_termios.encode(termios)]];
  });
  oracle.stdin.write(`${JSON.stringify({ steps, pause })}\n`);
  const shown = JSON.parse((await answers.next()).value);
  return shown.map((step) => ({ ...step, fionread: Math.min(step.fionread, LARGEST_COUNT) }));
}

async function agree(script) {
  const ours = playOnOurs(script);
  fc.pre(ours.every(({ sent }, i) => script[i][0] === 'flood' || sent.length < LONGEST_ECHO));
  let kernels;
  for (const pause of PAUSES) {
    kernels = await playOnKernel(script, pause);
    if (isDeepStrictEqual(ours, kernels)) return;
  }
  const first = ours.findIndex((shown, i) => !isDeepStrictEqual(shown, kernels[i]));
  expect(ours[first], `step ${first}`).toEqual(kernels[first]);
}

test.for([
  ['random scripts', script, CASES],
  ['scripts at the limit of the read buffer', crowdedScript, CASES / 10],
])('%s show the same as on a kernel pty', { timeout: 60_000 + CASES * 200 }, (row) => {
  const [, scripts, numRuns] = row;
  return fc.assert(fc.asyncProperty(scripts, agree), { seed: SEED, numRuns });
});
