/**
 * Lets Linux's serial core judge: the same scripts of ioctls are played on the guest's 16550 and on
 * a ttyfs port, and every step must show the same, except where the manual lists a difference.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { output, PYTHON, ROOT } from '../../support/mount.js';
import { useGuest } from '../../support/vm/guest.js';
import { DIFFERENCES, pickedScripts, randomScripts, REQUESTS } from './judge-scripts.js';

/** How many random scripts are played, and which. */
const CASES = Number(process.env.JUDGE_CASES ?? 60);
const SEED = Number(process.env.JUDGE_SEED ?? 1);
/** A PC's clock, so that the limits on rates agree, and a line as fast as QEMU's. */
const LIKE_THE_GUEST = ['--clock', '1843200', '--speed', 'max', '--wire', 'ttyS1=ttyS2'];

const random = randomScripts(CASES, SEED);
const scripts = [...pickedScripts, ...random, ...DIFFERENCES];
const guest = useGuest('newest');
let linux, ttyfs;

/** For each script, the result of each step and the state that it left. */
async function playIn(folder) {
  const argv = [PYTHON, '-IB', join(import.meta.dirname, 'judge_player.py'), folder];
  const input = JSON.stringify({ requests: REQUESTS, scripts });
  const shown = JSON.parse(await output(guest.run(argv, { input })));
  return new Map(scripts.map((script, i) => [script, shown[i]]));
}

beforeAll(async () => {
  [linux, ttyfs] = await Promise.all([
    playIn('/dev'),
    guest.mount(LIKE_THE_GUEST).then(({ dir }) => playIn(dir)),
  ]);
});

function expectAgreement(script) {
  const transcript = (side) =>
    side.get(script).map((shown, i) => `${JSON.stringify(script.steps[i])}: ${shown.join(', ')}`);
  expect(transcript(ttyfs), script.title).toEqual(transcript(linux));
}

test.for(pickedScripts.map((script) => [script.title, script]))(
  'agrees with a 16550: %s',
  ([, script]) => expectAgreement(script),
);

test('agrees with a 16550 on random scripts', () => random.forEach(expectAgreement));

test.for(DIFFERENCES.map((script) => [script.row, script]))(
  'differs as the manual says: %s',
  ([row, script]) => {
    const results = (side) => side.get(script).map(([result]) => result);
    expect([results(linux), results(ttyfs)]).toEqual([script.linux, script.ttyfs]);
    expect(readFileSync(join(ROOT, 'docs/compatibility.md'), 'utf8')).toContain(`| ${row} `);
  },
);

test('the scripts make every request that has a name', () => {
  const played = JSON.stringify(scripts.map(({ steps }) => steps));
  expect(Object.keys(REQUESTS).filter((name) => !played.includes(`"${name}"`))).toEqual([]);
});
