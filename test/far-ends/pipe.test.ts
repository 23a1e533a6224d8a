// pipe:, with real programs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FIONREAD } from '../../src/abi/ioctls.js';
import { ALL_BYTES, farBench, hasText, isAlive, pattern } from './support.js';

/** The bench reads only what FIONREAD has announced, which a far end cannot see. */
function openToRead(bench) {
  const port = bench.open();
  port.poll();
  return port;
}

test('binary data that is sent at the open passes unchanged, also by way of /dev/stdin', async () => {
  const bench = await farBench({ speed: 'max' });
  await bench.wire('pipe:cat /dev/stdin >/dev/stdout');
  const port = bench.open();
  const data = Buffer.concat([ALL_BYTES, pattern(300_000)]);
  await port.send(data);
  expect((await port.receive(data.length)).equals(data)).toBe(true);
});

test('a capture is played whole at each open, and only then does DCD fall', async () => {
  const bench = await farBench({ speed: 'max' });
  const capture = pattern(200_000);
  bench.file('track', capture);
  await bench.wire('pipe:cat track');
  for (let opens = 0; opens < 2; opens++) {
    const port = openToRead(bench);
    await bench.until(() => port.inputs().includes('dcd'));
    await bench.until(() => !port.inputs().includes('dcd'));
    expect(port.unread().equals(capture)).toBe(true);
    port.close();
  }
  expect(bench.board.verdicts()).toEqual([]);
});

test('a reader that only asks FIONREAD gets the output too', async () => {
  const bench = await farBench();
  await bench.wire('pipe:printf hello');
  const port = bench.open();
  port.forget();
  await bench.until(() => port.getInt(FIONREAD) === 5);
  expect(String(port.readAvailable())).toBe('hello');
});

test('a close ends the input and then the jobs, and leaves nothing for the next open', async () => {
  const bench = await farBench();
  await bench.wire(
    'pipe:test -e got && exec echo second; trap "" HUP; (echo $$; exec yes) & sort >got; sleep 60',
  );
  const port = openToRead(bench);
  const pid = Number(await port.receiveThrough('\n'));
  port.write('b\na\n');
  port.close();
  await bench.until(() => hasText(join(bench.dir, 'got')) && !isAlive(pid));
  expect(readFileSync(join(bench.dir, 'got'), 'utf8')).toBe('a\nb\n');
  expect(await openToRead(bench).receiveThrough('\n')).toBe('second\n');
  expect(bench.board.verdicts()).toEqual([]);
});

test('a program that fails has its output delivered, fails the run and keeps its cable', async () => {
  const bench = await farBench();
  await bench.wire('pipe:sleep 60 & echo last; exit 3');
  const port = openToRead(bench);
  expect(await port.receiveThrough('\n')).toBe('last\n');
  await bench.logged('ttyS0: the program exited with status 3; the next open starts it again');
  await port.send('to nobody');
  await bench.board.unwire('ttyS0');
  expect(bench.board.verdicts()).toEqual(['ttyS0: the program exited with status 3']);
});
