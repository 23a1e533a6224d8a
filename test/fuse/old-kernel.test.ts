import { expect, test } from 'vitest';
import { oldKernelLimit } from '../../src/fuse/direct/init.js';
import { connect, OP, pack } from './wire.js';

async function warningAfterInit(minor: number) {
  const wire = await connect();
  const reply = wire.send(OP.INIT, 0, pack(7, minor, 0, 0));
  expect(reply).toMatchObject({ error: undefined, replies: 1 });
  return oldKernelLimit(wire.session.kernelMinor);
}

test.each([32, 37])('a kernel with FUSE 7.%i is served, with a warning', async (minor) => {
  expect(await warningAfterInit(minor)).toMatch(
    new RegExp(`FUSE 7\\.${minor}\\b.*write to a port is blocked.*use Linux 6\\.2 or later`),
  );
});

test('a kernel with FUSE 7.38 gets no warning', async () => {
  expect(await warningAfterInit(38)).toBeUndefined();
});
