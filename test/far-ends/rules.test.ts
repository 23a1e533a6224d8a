/** `rules:FILE` on the line: on the virtual clock, and then on a mount. */
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TCSBRK } from '../../src/abi/ioctls.js';
import { createBoard } from '../../src/library/virtual.js';
import { MS, SECOND } from '../support/bench.js';
import { mount, output, tempDir, ttyfs } from '../support/mount.js';
import { farBench } from './support.js';

const r = String.raw;
const SENSOR = r`version: 1
rules:
  - { when: "T?\r\n", send: "21.5\r\n", afterMs: 20 }
  - { when: { hex: 01 03 00 00 00 01 84 0a }, send: { hex: 01 03 02 00 2a 39 9b } }
  - { when: { regex: 'SET (\d+)\r' }, send: "OK $1\r\n" }
`;
const STRICT = `${SENSOR}strict: true\n`;
const withRules = (...rules) => `version: 1\nrules: [${rules.join(', ')}]\n`;

function saved(text) {
  const path = join(tempDir(), 'rules.yaml');
  writeFileSync(path, text);
  return path;
}

async function device(text, options = {}) {
  const bench = await farBench(options);
  await bench.wire(`rules:${bench.file('rules.yaml', text)}`);
  const port = bench.open();
  /** What comes within `ms` of sending `request`. */
  function ask(request, ms = 200) {
    if (request) port.write(request);
    bench.advance(ms * MS);
    return port.readAvailable().toString('latin1');
  }
  return { ...bench, port, ask };
}

test('neither replies nor counts depend on how the bytes are split', async () => {
  const text = withRules(
    r`{ when: "T?\r\n", replies: [a, b, c], cycle: true, afterMs: 20 }`,
    r`{ when: { regex: 'SET (\d+)\r' }, send: "<$1>", goto: set }`,
    r`{ when: "1\r", state: set, send: x, goto: start }`,
  );
  async function exchange(pieces) {
    const { ask, state } = await device(text, { baud: 115200 });
    const replies = pieces.map(([piece, pauseMs]) => ask(piece, pauseMs));
    return [replies.join('') + ask('', 1000), state()];
  }
  const word = fc.constantFrom('T?\r\n', 'SET 12\r', 'SET ', '1', '\r', 'T');
  const pauses = fc.infiniteStream(fc.constantFrom(0, 0, 1, 30));
  const same = fc.asyncProperty(fc.array(word, { minLength: 3 }), pauses, async (words, ms) => {
    const whole = words.join('');
    const split = [...whole].map((char) => [char, ms.next().value]);
    expect(await exchange(split)).toEqual(await exchange([[whole, 0]]));
  });
  await fc.assert(same, { seed: 1, numRuns: 10 });
});

test('a reply waits its time, and those behind it wait too', async () => {
  const { ask } = await device(SENSOR, { baud: 921600 });
  expect(ask('T?\r\nSET 42\r', 20)).toBe('');
  expect(ask('', 1)).toBe('21.5\r\nOK 42\r\n');
  expect(ask(Buffer.from('010300000001840a', 'hex'))).toBe('\x01\x03\x02\x00\x2a\x39\x9b');
});

test('groups go into a reply by number and by name', async () => {
  const rule = `{ when: { regex: '(?<n>a)(b)?;' }, send: "$0 \${n} \${1}0 [$2] $$1 $GP" }`;
  expect((await device(withRules(rule))).ask('a;')).toBe('a; a a0 [] $1 $GP');
});

test('the last of the replies is repeated, unless they cycle', async () => {
  const { ask } = await device(
    withRules('{ when: a, replies: [1, {}, 2] }', '{ when: b, replies: [3, 4], cycle: true }'),
  );
  expect([ask('aaaa'), ask('bbb')]).toEqual(['122', '343']);
});

test('states choose the rules and the ticks, and pins follow the bytes', async () => {
  const { ask, port, state } = await device(
    `start: idle\npins: { dcd: false }\n` +
      withRules(
        '{ when: D, state: idle, send: CONNECT, pins: { dcd: true }, goto: online }',
        '{ when: H, state: [online], pins: { dcd: false }, goto: idle }',
        '{ everyMs: 100, state: online, send: . }',
      ),
  );
  expect(ask('H')).toBe('');
  ask('D', 5);
  expect(port.inputs()).toBe('cts dsr');
  expect([ask('', 250), port.inputs()]).toEqual(['CONNECT..', 'cts dsr dcd']);
  expect([ask('H', 500), port.inputs()]).toEqual(['', 'cts dsr']);
  expect(state()).toBe('in state idle, 2 requests matched, 1 byte unmatched');
});

test('each open is greeted once, and no timer runs while the port is closed', async () => {
  const { ask, port, open, advance, runtime } = await device(
    withRules('{ onOpen: true, send: hello }', '{ everyMs: 1000, send: tick }'),
  );
  expect([ask('', 250), ask('', 20), ask('', 2000)]).toEqual(['', 'hello', 'ticktick']);
  port.close();
  for (const openMs of [10, 252]) {
    const brief = open();
    advance(openMs * MS);
    brief.close();
    advance(5 * MS);
    expect(runtime.clock.untilDueNs).toBe(Infinity);
  }
  const again = open();
  advance(SECOND / 2);
  expect(again.readAvailable().toString()).toBe('hello');
});

test('a port that is open already is greeted when the cable goes in', async () => {
  const { open, wire, file } = await farBench();
  const port = open();
  await wire(`rules:${file('hello.yaml', withRules('{ onOpen: true, send: hi }'))}`);
  expect((await port.receive(2)).toString()).toBe('hi');
});

test('ticks that are faster than the line do not pile up before a reply', async () => {
  const { ask } = await device(withRules('{ everyMs: 1, send: tick }', '{ when: a, send: A }'));
  ask('', 2000);
  expect(ask('a', 40)).toMatch(/tickAtick/);
});

test('a program that asks faster than replies can leave has to wait, and loses none', async () => {
  const { port, advance, cable } = await device(withRules('{ when: a, send: b, afterMs: 5000 }'), {
    baud: 921600,
  });
  const write = port.startWrite('a'.repeat(12_000));
  advance(4 * SECOND);
  expect([write.done, cable().remote.paused]).toEqual([false, true]);
  let replies = 0;
  for (let ms = 0; ms < 20_000; ms += 20) {
    advance(20 * MS);
    replies += port.readAvailable().length;
  }
  expect(replies).toBe(12_000);
});

test('a costly pattern holds up its own port, and a usual one does not', async () => {
  async function sendingMs(regex) {
    const rule = `{ when: { regex: '${regex}' }, send: ok }`;
    const { port, now, ask } = await device(withRules(rule), { baud: 921600 });
    port.write(`${'a'.repeat(1000)}b`);
    port.ioctl(TCSBRK, 1);
    const ms = now() / MS;
    expect(ask('')).toBe('ok');
    return ms;
  }
  expect(await sendingMs('(a+)b')).toBeCloseTo((1001 * 10) / 921.6, 0);
  expect(await sendingMs('.{200}b')).toBeGreaterThan(50);
});

test('unmatched bytes are counted and logged, but cannot flood the log', async () => {
  const { ask, log, state, board } = await device(SENSOR);
  expect(ask('TX\r\nT?\r\n')).toBe('21.5\r\n');
  ask('\x01\x02SET 1');
  expect(state()).toBe('1 request matched, 6 bytes unmatched, waiting for the rest of "SET 1"');
  expect(log.lines).toEqual([
    r`ttyS0: no rule matches "TX\r\n"`,
    'ttyS0: no rule matches { hex: 01 02 }',
  ]);
  for (let i = 0; i < 50; i++) ask('x');
  expect(log.lines).toHaveLength(20);
  expect(board.verdicts()).toEqual([]);
});

describe('on a virtual board', () => {
  async function virtual(far, options = {}) {
    const board = await createBoard({ raw: true, wire: {}, ...options });
    onTestFinished(() => board.close());
    await board.wire('ttyS0', far);
    return { board, port: await board.open('ttyS0') };
  }

  test('a byte with a line error matches nothing', async () => {
    const { board, port } = await virtual(`rules@9600,8O1:${saved(SENSOR)}`);
    port.setSettings({ parity: 'even' });
    await port.write('T?\r\n');
    expect(await port.read({ timeoutMs: 1000 })).toHaveLength(0);
    expect((await board.status()).ports[0].cable.unmatched).toBe(4);
  });

  test('a strict file makes close reject for half a request', async () => {
    const { board, port } = await virtual(`rules:${saved(STRICT)}`);
    await port.write('T?\r\nT?');
    expect((await port.read({ count: 6 })).toString()).toBe('21.5\r\n');
    await expect(board.close()).rejects.toThrow('ttyS0 sent 2 bytes that no rule matches: "T?"');
  });

  test('no process is started', async () => {
    let processes = 0;
    const count = () => processes++;
    subscribe('child_process', count);
    await virtual(`rules:${saved(SENSOR)}`).finally(() => unsubscribe('child_process', count));
    expect(processes).toBe(0);
  });

  test('a file that is missing, a folder or too large is refused', async () => {
    await expect(virtual('rules:none.yaml')).rejects.toThrow(/no such file.*give a file of rules/);
    await expect(virtual('rules:/')).rejects.toThrow('not a regular file');
    await expect(virtual(`rules:${saved('#'.repeat(300_000))}`)).rejects.toThrow('than 256 KiB');
  });
});

describe('on a mount', () => {
  test('a board file and ttyfs wire find their files, but none in the mount', async () => {
    const folder = join(saved(SENSOR), '..');
    writeFileSync(join(folder, 'board.yaml'), 'version: 1\ncables: { ttyS0: "rules:rules.yaml" }');
    const board = await mount(['--raw', '--board', join(folder, 'board.yaml')]);
    await output(
      board.ttyfs(['wire', '--dir', board.dir, 'ttyS1=rules:rules.yaml'], { cwd: folder }),
    );
    const ask = r`for n in 0 1; do exec 3<>tty/ttyS$n; printf '??T?\r\n' >&3; head -n1 <&3; done`;
    expect(await output(board.sh(ask))).toBe('21.5\r\n21.5\r\n');
    expect(await output(board.ttyfs(['status']))).toContain('1 request matched, 2 bytes unmatched');
    const { ports } = JSON.parse(await output(board.ttyfs(['status', '--json'])));
    expect(ports[1].cable.unmatched).toBe(2);

    symlinkSync(join(board.dir, 'ttyS0'), join(folder, 'alias'));
    const { stderr } = await board.ttyfs(['wire', `ttyS2=rules:${folder}/alias`]);
    expect(stderr).toContain('is inside the mount');
  });

  test.each([
    [r`T?\r\n`, 0, /^$/],
    [r`T?\r\nT?`, 1, /the run has failed: ttyS0 sent 2 bytes that no rule matches: "T\?"/],
  ])('a strict run that sends %s ends with %i', async (text, status, stderr) => {
    const options = ['--raw', '--speed', 'max', '--wire', `ttyS0=rules:${saved(STRICT)}`];
    const command = ['sh', '-c', `printf '${text}' >"$TTYFS_DIR/ttyS0"`];
    const result = await ttyfs(['run', ...options, '--', ...command]);
    expect(result).toMatchObject({ status, stderr: expect.stringMatching(stderr) });
  });
});
