/** Ports that pass for USB adapters. test/run/listing.system.test.ts shows them to real programs. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createBoard } from '../../src/library/virtual.js';
import { output, tempDir, ttyfs } from '../support/mount.js';

const names = async (board) => (await board.status()).ports.map(({ usb }) => usb?.name ?? null);

function boardFile(text: string) {
  const path = join(tempDir(), 'board.yaml');
  writeFileSync(path, `version: 1\n${text}`);
  return path;
}

test('each kind is numbered from 0, and a replug takes the lowest free number', async () => {
  const board = await createBoard({ usb: { ttyS0: 'ftdi', ttyS1: 'arduino', ttyS3: 'ch340' } });
  expect(await names(board)).toEqual(['ttyUSB0', 'ttyACM0', null, 'ttyUSB1']);
  await board.remove('ttyUSB0');
  await board.remove('ttyUSB1');
  await board.probe('ttyUSB1');
  await board.probe('ttyS0');
  expect(await names(board)).toEqual(['ttyUSB1', 'ttyACM0', null, 'ttyUSB0']);
  await expect(board.remove('ttyUSB2')).rejects.toThrow(
    'the board has ttyS0 (ttyUSB1), ttyS1 (ttyACM0), ttyS2,',
  );
  await board.close();
});

test.each([250_000, 500_000, 1_000_000, 3_000_000])(
  'an adapter runs at %i baud exactly',
  async (baud) => {
    const board = await createBoard({ usb: { ttyS0: 'ftdi' }, baud });
    expect((await board.status()).ports[0].settings).toMatchObject({ baud, actualBaud: baud });
    await board.close();
  },
);

test('an adapter talks to an ordinary port at the standard rates', async () => {
  const board = await createBoard({
    usb: { ttyS0: 'ftdi' },
    raw: true,
    wire: { ttyUSB0: 'ttyS1' },
  });
  const ends = [await board.open('ttyUSB0'), await board.open('ttyS1')];
  const bytes = Buffer.from([...Array(256).keys()]);
  for (const baud of [
    300, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600,
  ]) {
    for (const end of ends) end.setSettings({ baud });
    for (const end of ends) await end.write(bytes);
    for (const end of ends) expect(await end.read({ count: 256 }), `${baud}`).toEqual(bytes);
    expect((await board.status()).ports[0].cable?.mismatches).toEqual([]);
  }
  await board.close();
});

test('a clock that is chosen stays', async () => {
  const board = await createBoard({ usb: { ttyS0: 'ftdi' }, clock: 14_745_600, baud: 250_000 });
  expect((await board.status()).ports[0].settings?.actualBaud).toBe(230_400);
  await board.close();
});

test('a board file describes an adapter, and its numbers stay as they are typed', async () => {
  const board = await createBoard({
    board: boardFile(`defaults: {usb: ftdi}
ports:
  ttyS0: {usb: {id: 1209:0001, serial: 0012, product: 1e3, acm: true}, baud: 2000000}
  ttyS1:
  ttyS2: {usb: 0x10C4:0xEA60}`),
  });
  expect((await board.status()).ports.map(({ usb }) => usb)).toMatchObject([
    {
      name: 'ttyACM0',
      vendorId: '1209',
      productId: '0001',
      serial: '0012',
      product: '1e3',
      manufacturer: null,
    },
    { name: 'ttyUSB0', vendorId: '0403', serial: 'TTYFS001' },
    { name: 'ttyUSB1', vendorId: '10c4', productId: 'ea60', serial: null },
  ]);
  await board.close();
});

// prettier-ignore
test.each([
  [{ usb: { ttyS0: 'fdti' } }, "'fdti' is not a USB adapter; give VID:PID[:SERIAL] such as 0403:6001, or one of ftdi,"],
  [{ usb: { ttyS9: 'ftdi' } }, "there is no port 'ttyS9' to be a USB adapter"],
  [{ usb: { ttyS0: 'ftdi:a\nb' } }, "cannot be an adapter's serial number"],
  [{ usb: { ttyS0: { serial: 'a' } } }, "a USB adapter's id cannot be undefined"],
  [{ usb: { ttyS0: { id: 'ftdi', vendor: 'a' } } }, "'vendor' is not an option here"],
])('%j is refused', (options, message) => expect(createBoard(options)).rejects.toThrow(message));

test("a board file's mistake has its line", async () => {
  const board = boardFile('ports:\n  ttyS0:\n    usb: 403:6001');
  await expect(createBoard({ board })).rejects.toThrow(
    "board.yaml:4: ports.ttyS0.usb: '403:6001' is not a USB adapter",
  );
});

test('a rate that only an adapter reaches gets a hint, and works with --usb', async () => {
  const script = [
    '--',
    'sh',
    '-c',
    'stty -F $TTYFS_DIR/ttyS0 1000000; stty -F $TTYFS_DIR/ttyS0 speed',
  ];
  expect((await ttyfs(['run', ...script])).stderr).toContain('--usb ttyS0=ftdi');
  expect(await output(ttyfs(['run', '--usb', 'ttyS0=ftdi', ...script]))).toBe('1000000\n');
  expect((await ttyfs(['run', '--usb', 'ftdi', 'true'])).stderr).toContain('write PORT=ID');
});
