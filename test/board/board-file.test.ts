import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { TtyfsError } from '../../src/base/errors.js';
import { readBoardFile } from '../../src/board/file/index.js';
import { boardFileSchema } from '../../src/board/file/schema.js';
import { DEFAULT_PORT, lineOf } from '../../src/board/description.js';
import { describeBoard } from '../../src/board/options.js';
import { output, ROOT, run, tempDir } from '../support/mount.js';
import { schemaText } from '../support/schema.js';

const FIXTURES = join(ROOT, 'test/board/fixtures');
const samples = ['board-1.yaml', 'board-1.json'];

let dir: string;
beforeAll(() => void (dir = tempDir()));

function read(content: string | Uint8Array) {
  writeFileSync(join(dir, 'board'), content);
  return readBoardFile(join(dir, 'board'));
}

function refusal(content: string | Uint8Array): string {
  try {
    read(content);
  } catch (error) {
    if (error instanceof TtyfsError) return error.message.replace(`${dir}/`, '');
    throw error;
  }
  return 'accepted';
}

function expectSample(board: ReturnType<typeof read>, cwd: string) {
  const settings = { ...DEFAULT_PORT.settings, baud: 115200, raw: true };
  const usual = { mode: 0o600, settings };
  const own = { baud: 19200, dataBits: 7, parity: 'even', stopBits: 2, flow: 'rtscts', raw: false };
  expect(board).toEqual({
    speed: 10,
    newPort: usual,
    ports: new Map<number, unknown>([
      [0, usual],
      [1, { ...usual, mode: 0o660 }],
      [4, { clockHz: 1843200, mode: 0o600, settings: own }],
      [5, usual],
    ]),
    cables: [
      ['ttyS0', 'ttyS1'],
      ['ttyS4', 'loop'],
      ['ttyS5', 'pty:console-é'],
    ].map(([port, far]) => ({ port, far, cwd, origin: expect.stringContaining(`cables.${port}`) })),
  });
}

describe.each(samples)('the stored sample %s', (name) => {
  const text = readFileSync(join(FIXTURES, name), 'utf8');
  const utf16 = (of: string) => Buffer.from(of, 'utf16le');
  const comment = name.endsWith('json') ? '/* a\n b */ // c' : '# c';

  test('reads as it always has', () => expectSample(readBoardFile(join(FIXTURES, name)), FIXTURES));

  test.each([
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16LE', utf16(`\ufeff${text}`)],
    ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16LE and no mark', utf16(text)],
    ['UTF-16BE and no mark', utf16(text).swap16()],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['comments', `${comment}\n${text.replaceAll('\n', ` ${comment}\n`)}`],
    ['a Latin-1 comment', Buffer.concat([Buffer.from('# é\n', 'latin1'), Buffer.from(text)])],
  ])('reads the same with %s', (_, content) => expectSample(read(content), dir));
});

test('the published schema is the one that is enforced', async () => {
  const path = join(ROOT, 'schema/board-1.schema.json');
  await expect(await schemaText(boardFileSchema, path)).toMatchFileSnapshot(path);
});

test('the schema takes exactly the names that ports can have', () => {
  for (const number of [...Array(1100).keys(), '00', '01', '']) {
    const name = `ttyS${number}`;
    const { success } = boardFileSchema.safeParse({ version: 1, ports: { [name]: {} } });
    expect(success, name).toBe(lineOf(name) !== undefined);
  }
});

test('options win over the file', () => {
  const file = readBoardFile(join(FIXTURES, samples[0]));
  const board = describeBoard({ baud: 1200, speed: 'max', ports: 5, wire: ['ttyS1=loop'] }, file);
  expect(board.speed).toBe('max');
  expect([...board.ports.keys()]).toEqual([0, 1, 2, 3, 4]);
  expect(board.ports.get(4)?.settings).toMatchObject({ baud: 1200, parity: 'even' });
  expect(board.cables).toEqual([{ port: 'ttyS1', far: 'loop' }]);
});

test('what is left out is as on the default board, and what is empty is empty', () => {
  expect(describeBoard({}, read('version: 1'))).toEqual(describeBoard({}));
  expect(describeBoard({}, read('version: 1\nports: 9'))).toEqual(describeBoard({ ports: 9 }));
  expect(describeBoard({}, read('version: 1\ncables:')).cables).toEqual([]);
});

test.each(['0660', '660', '0o660', '"660"', '"0660"'])('the mode %s is octal', (mode) => {
  expect(read(`version: 1\ndefaults: {mode: ${mode}}`).newPort?.mode).toBe(0o660);
});

test('an owner and a group are names or numbers, and a port inherits each', () => {
  const { ports } = read(`version: 1
defaults: {owner: daemon, group: 20}
ports: {ttyS0: , ttyS1: {owner: "7"}, ttyS2: {group: root}}`);
  const ids = [...ports!.values()].map(({ uid, gid }) => `${uid}:${gid}`);
  expect(ids).toEqual(['1:20', '7:20', '1:0']);
});

test('all 256 ports can share an anchor', () => {
  const others = Array.from({ length: 255 }, (_, index) => `  ttyS${index + 1}: {<<: *gps}`);
  const { ports } = read(`version: 1\nports:\n  ttyS0: &gps {baud: 4800}\n${others.join('\n')}`);
  expect(ports?.get(255)?.settings.baud).toBe(4800);
});

test('what looks like a comment inside a JSON string stays', () => {
  const { cables } = read('{"version": 1, "cables": {"ttyS0": "exec:ls /* // #"}} // c');
  expect(cables?.[0].far).toBe('exec:ls /* // #');
});

// prettier-ignore
test.each([
  ['', "board:1: the file is empty; begin it with 'version: 1'"],
  ['ports: 2', 'board:1: version: missing; give 1,'],
  ['version: 2\nnovelty: 1', 'board:1: version: 2 is not valid; give 1,'],
  ['- a', 'board:1: a list is not valid; give a mapping with any of version, speed,'],
  ['version: 1\n\nprots: 2', 'board:3: prots: unknown key; give one of version, speed, defaults, ports, cables'],
  ['version: 1\nports:\n  ttyS0:\n    parity: evn', "board:4: ports.ttyS0.parity: the text 'evn' is not valid; give none, even, odd, mark or space"],
  ['version: 1\r\nports:\r\n  COM1: {}', 'board:3: ports.COM1: unknown key; give a port from ttyS0 to ttyS255'],
  ['Version: 1\nDefaults:\n  Data_Bits: "9"', 'board:3: defaults.dataBits: 9 is not valid'],
  ['version: 1\ndefaults:\n  baud: 300\n  Baud: 600', 'board:4: defaults.Baud: unknown key'],
  ['version: 1\ndefaults:\n  baud: 300,9N1', "board:3: defaults.baud: '300,9N1' are not line settings"],
  ['version: 1\nports: 257', 'board:2: ports: 257 is not valid; give a count from 0 to 256,'],
  ['version: 1\nports: [ttyS0]', 'board:2: ports: a list is not valid; give a count'],
  ['version: 1\nspeed: 0', 'board:2: speed: 0 is not valid; give max, or a number above 0'],
  ['version: 1\ndefaults:\n  mode: 420', 'board:3: defaults.mode: 420 is not valid; give three octal digits in quotes'],
  ['version: 1\ndefaults:\n  baud: 2000000', 'board:3: defaults.baud: a clock of 14745600 Hz cannot make 2000000 baud; give a baud from 15 to 921600'],
  ['version: 1\ndefaults:\n  group: --help', "board:3: defaults.group: this machine does not know '--help'; give a number, or a name that 'getent group' lists"],
  ['version: 1\ndefaults:\n  owner: root:dialout', "board:3: defaults.owner: the text 'root:dialout' is not valid; give a name such as root, or a number"],
  ['version: 1\ncables:\n  ttyS0:', 'board:3: cables.ttyS0: an empty value is not valid; give a far end'],
  ['version: 1\ncables:\n  ttyS0: loop\n  ttyS0: ttyS1', "board:4: 'ttyS0' is given twice"],
  ['/* a\n*/{"version": 1,\n"speed": "fast"}', "board:3: speed: the text 'fast' is not valid"],
  ['version: 1\n"\\e[2J\\n": 1', 'board:2: \\x1b[2J\\x0a: unknown key'],
  ['version: 1\nports:\n\tttyS0:', 'board:3: Tabs are not allowed'],
  ['version:\u00a01\nports: 2', 'board:1: this line has a no-break space'],
  ['```yaml\nversion: 1\n```', 'board:1: this line is a Markdown fence'],
  ['version: 1\n---\nversion: 1', 'board:2: a second document starts here'],
  ['version: 1\ndefaults: &a {<<: *a}', 'board:2: over 131072 values are repeated'],
  ['version: 1\ndefaults: *none', 'board:2: the alias'],
  [Buffer.from('version: 1\ncables: {ttyS0: "pty:é"}', 'latin1'), "board:2: 'pty:\ufffd' is not in UTF-8"],
  [Buffer.from('v\0\0\0e\0\0\0'), 'it is not text in UTF-8 or UTF-16'],
])('refuses %j', (content, message) => expect(refusal(content)).toContain(message));

test('refuses what is past a limit', () => {
  expect(refusal(`version: 1\n#${'x'.repeat(256 * 1024)}`)).toContain('larger than 256 KiB');
  expect(() => readBoardFile('/dev/zero')).toThrow('larger than 256 KiB');
  for (const opener of ['[', '{a: ', '- ', '? ']) {
    expect(refusal(`\n${opener.repeat(50_000)}`)).toContain(
      'board:2: this nests more than 16 deep',
    );
  }
  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`);
  expect(refusal(`a0: &a0 x\n${levels.join('\n')}`)).toContain("correct the file's aliases");
});

test('a flood of mistakes is refused in one short line, and in a small heap', async () => {
  const script = join(ROOT, 'test/board/floods.mjs');
  const lines = await output(run([process.execPath, '--max-old-space-size=80', script]));
  expect(lines).toMatch(/^(flood:\d+: .{1,400}\n){19}$/);
});

test('names a file that cannot be read', () => {
  expect(() => readBoardFile(join(dir, 'none'))).toThrow(/none': it does not exist/);
  expect(() => readBoardFile(dir)).toThrow('it is a folder');
});

test('a damaged file is read, or refused in one line', () => {
  const text = readFileSync(join(FIXTURES, samples[0]), 'utf8');
  const junk = fc.string({
    unit: fc.constantFrom(...'\n\t :-?[]{},#&*!|>\'"%<0a\x1b'),
    maxLength: 6,
  });
  const damaged = fc.property(fc.nat(text.length), fc.nat(8), junk, (at, cut, put) => {
    expect(refusal(text.slice(0, at) + put + text.slice(at + cut))).toMatch(
      /^(accepted|board:\d+: \P{Cc}+)$/u,
    );
  });
  fc.assert(damaged, { seed: 1, numRuns: 400 });
});
