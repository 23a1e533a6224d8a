/** What the server does to a caller's memory, for any request and any bytes. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ERRNO } from '../../src/abi/errno.js';
import * as I from '../../src/abi/ioctls.js';
import { connect, pack, PID } from './wire.js';

/** From the kernel's headers: what each request reads (+) or writes (-) where FUSE carries nothing. */
const FOOTPRINTS = {
  ...{ TCGETS: -36, TCSETS: 36, TCSETSW: 36, TCSETSF: 36 },
  ...{ TCGETA: -18, TCSETA: 18, TCSETAW: 18, TCSETAF: 18 },
  ...{ TIOCGPGRP: -4, TIOCSPGRP: 4, TIOCGSID: -4, TIOCOUTQ: -4, FIONREAD: -4, TIOCSTI: 1 },
  ...{ TIOCMGET: -4, TIOCMSET: 4, TIOCMBIS: 4, TIOCMBIC: 4, TIOCSERGETLSR: -4 },
  ...{ TIOCGSOFTCAR: -4, TIOCSSOFTCAR: 4, TIOCGETD: -4, TIOCSETD: 4 },
  ...{ TIOCGWINSZ: -8, TIOCSWINSZ: 8, TIOCGSERIAL: -72, TIOCSSERIAL: 72 },
  ...{ TIOCGRS485: -32, TIOCSRS485: 32, TIOCGICOUNT: -80 },
  ...{ TIOCGLCKTRMIOS: -36, TIOCSLCKTRMIOS: 36 },
};

function footprintOf(cmd: number, compat: boolean) {
  const size = Object.entries(FOOTPRINTS).find(([name]) => I[name] === cmd)?.[1];
  if (cmd === I.TIOCSRS485) return [32, -32];
  return [compat && Math.abs(size) === 72 ? Math.sign(size) * 60 : size];
}

const REQUESTS = Object.values(I).filter((value) => (value & 0xff00) === 0x5400);
const bytes = fc.oneof(
  fc.uint8Array({ minLength: 80, maxLength: 80 }),
  fc.array(fc.constantFrom(0, 0, 0, 0, 1, 27, 255), { minLength: 80, maxLength: 80 }),
);
const ioctl = fc.record({
  cmd: fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(...REQUESTS) },
    fc.integer({ min: 0x5400, max: 0x54ff }),
  ),
  arg: fc.oneof(fc.bigInt(0n, 4n), fc.bigInt(0n, 2n ** 64n - 1n)),
  content: bytes.map((values) => Uint8Array.from(values)),
  compat: fc.boolean(),
  mapped: fc.oneof({ weight: 9, arbitrary: fc.constant(true) }, fc.constant(false)),
  onLoop: fc.boolean(),
  waitNs: fc.constantFrom(0, 1e6, 1e9),
});

test("an ioctl touches only its struct, at its caller's pointer, before its reply", async () => {
  const calls = fc.array(ioctl, { maxLength: 40, size: 'max' });
  const property = fc.asyncProperty(calls, fc.constantFrom(0, 1000), async (all, uid) => {
    let now;
    let touches = [];
    const touch = (sign) => (pid, address, local) => {
      touches.push({ pid, address, size: sign * local.length, late: now.call?.replies > 0 });
      if (sign > 0) local.set(now.content.subarray(0, local.length));
      return now.mapped ? local.length : -ERRNO.EFAULT;
    };
    const wire = await connect({}, { readMemory: touch(1), writeMemory: touch(-1) });
    const ports = ['ttyS0', 'ttyS2'].map((name) => wire.open(name, undefined, { uid }));

    for (const next of all) {
      const { cmd, arg, compat, content } = (now = { ...next });
      const port = ports[+next.onLoop];
      const size = (cmd >>> 16) & 0x3fff;
      const carried = pack(content.subarray(0, cmd >>> 30 === 1 ? size : 0));
      const outBytes = cmd >>> 30 === 2 ? size : 0;
      touches = [];
      wire.interrupt(port.write(Buffer.from('traffic')));
      now.call = port.ioctl(cmd, arg, { compat, carried, outBytes });
      wire.bench.advance(next.waitNs);
      wire.interrupt(now.call);

      for (const { size: touched, ...rest } of touches) {
        expect(footprintOf(cmd, compat)).toContain(touched);
        expect(rest).toEqual({ pid: PID, address: arg, late: false });
      }
      if (touches.length > 0 && !next.mapped) expect(now.call.error).toBe('EFAULT');
      if (!now.call.error) expect(now.call.results).toHaveLength(16 + outBytes);
    }
    wire.expectAllAnsweredOnce();
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test('once the connection is aborted, the caller is free and its memory is left alone', async () => {
  let touched = false;
  const wire = await connect({}, { writeMemory: () => (touched = true) });
  const port = wire.open('ttyS0');
  wire.channel.up = false;
  expect([port.ioctl(I.TCGETS, 4096n).error, touched]).toEqual(['EIO', false]);
});
