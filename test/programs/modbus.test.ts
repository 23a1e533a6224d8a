/** Modbus RTU at even parity, between programs that use libmodbus. */
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { mount, output, run, tempDir } from '../support/mount.js';
import { HERE } from './python.js';

let modbus;
beforeAll(async () => {
  modbus = join(tempDir(), 'modbus');
  await output(run(['cc', '-Wall', '-Werror', '-o', modbus, join(HERE, 'modbus.c'), '-lmodbus']));
});

/** Slave N is on ttySN. */
async function poll(mounted, ids) {
  for (const id of new Set(ids)) {
    await mounted.start([modbus, 'slave', `tty/ttyS${id}`, id]).waitFor('listening');
  }
  return output(mounted.run([modbus, 'master', 'tty/ttyS0', ...ids]));
}

test('a master writes and reads the registers of a slave', async () => {
  expect(await poll(await mount(), ['1'])).toBe('1: 100 0xff01 102\n');
});

test('one master polls two slaves on an RS-485 bus', async () => {
  const bus = [0, 1, 2].flatMap((line) => ['--wire', `ttyS${line}=bus:field`]);
  const round = '1: 100 0xff01 102\n2: 200 0xff02 202\n';
  expect(await poll(await mount(bus), [...'121212'])).toBe(round.repeat(3));
});
