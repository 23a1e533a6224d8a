// What the end of a server waits for, before it hangs its ports up.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { awaitReaders } from '../../src/server/drain.js';
import { openPair } from '../support/bench.js';

async function waitWithUnreadInput(limitMs) {
  const pair = await openPair();
  pair.a.write('late');
  pair.settle();
  const hurry = new AbortController();
  return { ...pair, hurry, waiting: awaitReaders(pair.board, hurry.signal, limitMs) };
}

test.each([
  ['a late reader has taken its input', ({ b }) => b.read()],
  ['the port is closed', ({ b }) => b.close()],
  ['it is told to hurry', ({ hurry }) => hurry.abort()],
])('it waits until %s', async (_, event) => {
  const scene = await waitWithUnreadInput(Infinity);
  expect(await Promise.race([scene.waiting, sleep(20, 'waiting')])).toBe('waiting');
  event(scene);
  await scene.waiting;
});

test('it gives up on input that nobody reads', async () => {
  const { b, waiting } = await waitWithUnreadInput(1);
  await waiting;
  expect(b.read().toString()).toBe('late');
});
