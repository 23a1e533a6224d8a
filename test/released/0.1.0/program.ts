// A user's program that leans on every name that the package exports.
import assert from 'node:assert/strict';
import { mount, TtyfsError } from 'ttyfs';
import type {
  Board,
  BoardOptions,
  BoardStatus,
  Device,
  DeviceLine,
  Fault,
  LineSettings,
} from 'ttyfs';
import type { MountedBoard, MountOptions, Pins, PortSettings, PortStatus } from 'ttyfs';
import type { RecordedEvent, Sniffer } from 'ttyfs';
import { createBoard, type VirtualBoard, type VirtualPort } from 'ttyfs/virtual';
import type { test } from 'ttyfs/vitest';

export type Fixture = typeof test;

const device: Device = (line: DeviceLine) => {
  const settings: LineSettings = { ...line.settings, baud: 19200, dataBits: 8 };
  line.setSettings(settings);
  line.setPins({ cts: line.pins.rts || line.port === 'ttyS3' });
  line.on('data', (bytes) => line.write(bytes.toString().toUpperCase()));
  line.on('break', () => line.sendBreak(10));
  for (const event of ['pins', 'settings', 'close'] as const) line.on(event, () => undefined);
};

async function workOn(board: Board): Promise<void> {
  const faults: Fault[] = ['parity', 'frame', 'overrun', 'drop', 'break', 'ring', 'dcd=off'];
  const sniffer: Sniffer = await board.sniff('ttyS0', {});
  for (const fault of faults) await board.inject('ttyS0', fault);
  await board.inject('ttyS0', 'drop', { count: 2 });
  await board.inject('ttyS0', 'noise=0.1', { seed: 1 });
  await board.inject('ttyS0', 'clear');
  const events: RecordedEvent[] = await sniffer.stop();
  assert.equal(events.at(-1)?.type, 'end');

  await board.suspend('ttyS1');
  await board.resume('ttyS1');
  await board.remove('ttyS1');
  await board.probe('ttyS1');
  await board.wire('ttyS2', 'loop');
  await board.unwire('ttyS2');
  await assert.rejects(board.unwire('ttyS2'), TtyfsError);
  const status: BoardStatus = await board.status();
  const port: PortStatus = status.ports[0];
  assert.equal(port.cable?.far, 'ttyS1');
}

const options: BoardOptions = {
  ports: 4,
  wire: { ttyS0: 'ttyS1', ttyS3: device },
  raw: true,
  baud: 19200,
  clock: 1843200,
};

const more: MountOptions = { ...options, dir: 'tty', speed: 'max', transport: 'direct' };
const mounted: MountedBoard = await mount(more);
assert.equal(mounted.path('ttyS0'), `${mounted.dir}/ttyS0`);
await workOn(mounted);
await mounted.unmount();

const virtual: VirtualBoard = await createBoard(options);
await workOn(virtual);
const port: VirtualPort = await virtual.open('ttyS3', { nonblock: false });
assert.equal(await port.write(port.name), 5);
await port.drain();
assert.equal(String(await port.read({ count: 5, timeoutMs: 1000 })), 'TTYS3');
assert.deepEqual(port.poll(), { readable: false, writable: true, hungUp: false });
await port.sendBreak(10);
port.flush('both');
port.setSettings({ baud: 9600 });
port.setPins({ dtr: false });
const [settings, pins]: [PortSettings, Pins] = [port.getSettings(), port.getPins()];
assert.deepEqual([settings.baud, pins.dtr], [9600, false]);
await port.ioctl(0x540b, 0);
await port.close();
await virtual.advance(1000);
assert.ok(virtual.now() > 1000);
await virtual.close();
console.log('done');
