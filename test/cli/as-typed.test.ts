/** ttyfs takes what people type, and answers in the words of the way that they came in by. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mount } from '../../src/library/index.js';
import { createBoard } from '../../src/library/virtual.js';
import { output, tempDir, ttyfs } from '../support/mount.js';

const SEVEN_E_2 = { baud: 19200, dataBits: 7, parity: 'even', stopBits: 2 };
const status = async (args: string[], options?) =>
  JSON.parse(await output(ttyfs(['run', ...args, '--', 'ttyfs', 'status', '--json'], options)));

async function firstSettings(options) {
  const board = await createBoard(options);
  const { ports } = await board.status();
  await board.close();
  return ports[0].settings;
}

test('--baud takes a framing, and a null modem may be named from both ends', async () => {
  const { ports } = await status([
    '--baud',
    '19200,7E2',
    '--wire=ttyS0=ttyS1',
    '--wire=ttyS1=ttyS0',
  ]);
  expect(ports[1]).toMatchObject({ settings: SEVEN_E_2, cable: { far: 'ttyS0' } });
});

test.each([{ baud: '19200,7E2' }, { baud: '19200 7e2' }, { baud: '19200-7-E-2' }, SEVEN_E_2])(
  'the library takes %j',
  async (options) => expect(await firstSettings(options)).toMatchObject(SEVEN_E_2),
);

test('a board file may be in the home folder, and as a person would write it', async () => {
  const HOME = tempDir();
  const text = `Version: 1
Defaults: {baud: "19200,7E2"}
ports: {ttyS0: {Baud: "9600"}, ttyS1: }
cables: {ttyS0: ttyS1, ttyS1: ttyS0}`;
  writeFileSync(join(HOME, 'b.yaml'), text);
  const { ports } = await status(['--board=~/b.yaml'], { env: { HOME } });
  expect(ports).toMatchObject([
    { settings: { ...SEVEN_E_2, baud: 9600 } },
    { settings: SEVEN_E_2 },
  ]);
  const board = join(HOME, 'b.yaml');
  expect(await firstSettings({ board, baud: '300' })).toMatchObject({ ...SEVEN_E_2, baud: 300 });
});

test('a speed that looks like a baud rate is kept, with a warning, and status shows it', async () => {
  const { stdout, stderr } = await ttyfs(['run', '--speed', '115200', '--', 'ttyfs', 'status']);
  expect(stderr).toContain('for 115200 baud, use --baud');
  expect(stdout).toContain('speed 115200: the line runs 115200 times as fast as real time');
  expect((await ttyfs(['run', '--speed', '100', 'true'])).stderr).toBe('');
});

test.each([
  ['mounted', mount],
  ['virtual', createBoard],
])("a %s board refuses in the library's words", async (_, create) => {
  await expect(create({ ports: 300 })).rejects.toThrow(/^the option ports '300' is out of range/);
  await expect(create({ parity: 'E' })).rejects.toThrow('give one of none, even, odd');
  await expect(create({ wire: { ttyS9: 'loop' } })).rejects.toThrow(
    'the option ports or board.probe() adds more',
  );
  const board = await create();
  try {
    await expect(board.wire('ttyS0', () => {})).rejects.toThrow(
      "ttyS0 is already wired to ttyS1; call board.unwire('ttyS0') first, or make the board with wire: {}",
    );
    await expect(board.probe('ttyS0')).rejects.toThrow("run board.remove('ttyS0') first");
    await expect(board.inject('ttyS0', 'drop', { count: 0 })).rejects.toThrow('the option count');
    if ('dir' in board) {
      const { stderr } = await ttyfs(['probe', 'ttyS0', '--dir', board.dir]);
      expect(stderr).toContain("run 'ttyfs remove ttyS0' first");
    }
  } finally {
    await board[Symbol.asyncDispose]();
  }
});
