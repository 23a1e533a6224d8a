// vitest with node-serialport. Each test gets a mounted board of its own, and plays the device.
// Run it with `npx vitest run` in this folder.
import { test as base } from 'ttyfs/vitest';
import { expect } from 'vitest';
import { readTemperature } from './thermometer.js';

const test = base.extend({ boardOptions: { ports: 1 } });

/** @type {import('ttyfs').Device} */
function thermometer(line) {
  // With settings of its own, it makes sense only to a client that has the same.
  line.setSettings({ baud: 19200, parity: 'even' });
  line.onLine((text) => text === 'T?' && line.write('T=21.5\n'));
}

test('reads the temperature', async ({ board }) => {
  await board.wire('ttyS0', thermometer);
  expect(await readTemperature(board.path('ttyS0'))).toBe(21.5);
});

test('sends one question and nothing else', async ({ board }) => {
  await board.wire('ttyS0', thermometer);
  const sniffer = await board.sniff('ttyS0');
  await readTemperature(board.path('ttyS0'));
  const sent = (await sniffer.stop()).filter((e) => e.type === 'data' && e.direction === 'tx');
  expect(Buffer.concat(sent.map((event) => event.bytes)).toString()).toBe('T?\n');
});

test('notices a lost byte', async ({ board }) => {
  await board.wire('ttyS0', thermometer);
  await board.inject('ttyS0', 'drop');
  await expect(readTemperature(board.path('ttyS0'))).rejects.toThrow('a garbled reply: =21.5');
});

test('fails if the adapter is pulled out in mid-question', async ({ board }) => {
  await board.wire('ttyS0', (line) => line.onLine(() => board.remove('ttyS0')));
  await expect(readTemperature(board.path('ttyS0'))).rejects.toThrow('the port is gone');
});
