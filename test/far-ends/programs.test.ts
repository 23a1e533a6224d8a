// Far ends on a real mount, with the programs that people use.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from 'node-pty';
import { expect, onTestFinished, test } from 'vitest';
import { environment, mount, output, PYTHON, tempDir, ttyfs } from '../support/mount.js';
import { eventually, example, hasText, pattern } from './support.js';

test('exec:bash in minicom has a prompt, editing, Ctrl-C and a full-screen program', async () => {
  const { path, work } = await mount(['--wire', 'ttyS0=exec:PS1="board> " exec bash --norc']);
  writeFileSync(join(work, '.minirc.dfl'), `pu lock ${work}\n`);
  const env = environment({ TERM: 'xterm', HOME: work });
  const minicom = spawn('minicom', ['-D', path('ttyS0'), '-b', '115200'], {
    env,
    rows: 30,
    cols: 90,
  });
  onTestFinished(() => minicom.kill('SIGKILL'));
  let screen = '';
  minicom.onData((text) => (screen += text));
  async function type(keys, wanted) {
    screen = '';
    minicom.write(keys);
    await eventually(() => screen.includes(wanted));
  }

  await eventually(() => screen.includes('for help on special keys'));
  await type('\r', 'board>');
  await type('cho $((6 * 7))x\x7fend\x01\x01e\r', '42end');
  await type('sh -c "echo as\\leep; exec sleep 1000"\r', 'asleep');
  await type('\x03', 'board>');
  await type('echo status$?\r', 'status130');
  await type('top\r', 'COMMAND');
  await type('q', 'board>');
});

test('pipe:cat plays a whole capture to pyserial, which is slow to flush and reads late', async () => {
  const cwd = tempDir();
  const capture = pattern(6000);
  writeFileSync(join(cwd, 'track'), capture);
  const script = `
import os, serial, time
s = serial.Serial(os.environ['TTYFS_DIR'] + '/ttyS0', 115200, timeout=30)
time.sleep(0.4)
s.reset_input_buffer()
first = s.read(1)
while s.cd: time.sleep(0.02)
print((first + s.read(${capture.length - 1})).hex())`;
  const far = 'ttyS0=pipe:echo playing >&2; cat track';
  const result = await ttyfs(['run', '--wire', far, '--', PYTHON, '-c', script], { cwd });
  expect(result).toMatchObject({ status: 0, stdout: `${capture.toString('hex')}\n` });
  expect(result.stderr).toContain('playing\n');
});

test('a device that throws fails each run in which it does, and status says why', async () => {
  const board = await mount(['--raw']);
  writeFileSync(join(board.work, 'bad.mjs'), 'export default (l) => l.onLine(() => { throw 7 })');
  const why = 'device:bad.mjs is unplugged: the device threw 7';
  for (let runs = 0; runs < 2; runs++) {
    await output(board.ttyfs(['wire', 'ttyS3=device:bad.mjs']));
    const run = ['run', '--dir', board.dir, '--', 'sh', '-c', 'echo >$TTYFS_DIR/ttyS3'];
    const { status, stderr } = await board.ttyfs(run);
    expect([status, stderr]).toEqual([1, `ttyfs: the run has failed: ttyS3=${why}\n`]);
  }
  expect(await output(board.ttyfs(['status']))).toContain(`FAILED    ${why}\n`);
});

test('the modem dials, escapes, and hangs up with DTR', async () => {
  const board = await mount(['--wire', 'ttyS0=device:modem']);
  const script = `
import serial, time
s = serial.Serial('tty/ttyS0', timeout=30)
def say(text, last):
    s.write(text)
    print(s.read_until(last + b'\\r\\n').decode().split(), s.cd)
say(b'ate0 i\\r', b'OK')
say(b'ATX9\\r', b'ERROR')
say(b'ATDT911\\r', b'NO CARRIER')
say(b'ATDT555-1234\\r', b'CONNECT')
say(b'hello +++\\r\\n', b'+++')
time.sleep(1.2)
say(b'+++', b'OK')
say(b'ATO\\r', b'CONNECT')
s.dtr = False
say(b'', b'NO CARRIER')`;
  expect((await output(board.run([PYTHON, '-c', script]))).split('\n')).toEqual([
    "['ate0', 'i', 'ttyfs', 'modem', 'OK'] False",
    "['ERROR'] False",
    "['NO', 'CARRIER'] False",
    "['CONNECT'] True",
    "['HELLO', '+++'] True",
    "['+++', 'OK'] True",
    "['CONNECT'] True",
    "['NO', 'CARRIER'] False",
    '',
  ]);
});

test('what sniff records, replay plays, and a difference fails the run', async () => {
  const board = await mount(['--wire', `ttyS0=${example('modem.mjs')}`]);
  const dial = (number) => [
    PYTHON,
    '-c',
    `
import os, serial
s = serial.Serial(os.environ['TTYFS_DIR'] + '/ttyS0', timeout=30 if ${number} == 5551234 else 0)
s.write(b'ATD${number}\\r')
print(s.read_until(b'CONNECT\\r\\n').split(), s.cd)`,
  ];
  const file = join(board.work, 'call.jsonl');
  const sniffer = board.start(['ttyfs', 'sniff', 'ttyS0', '--record', file]);
  await eventually(() => hasText(file) && readFileSync(file, 'utf8').includes('"power"'));
  const live = await output(board.run(dial(5551234)));
  expect(live).toBe("[b'ATD5551234', b'CONNECT'] True\n");
  await eventually(() => /"on":true[^]*"power","on":false/.test(readFileSync(file, 'utf8')));
  await sniffer.stop('SIGINT');

  const replay = (number) =>
    ttyfs(['run', '--wire', `ttyS0=replay:${file}`, '--', ...dial(number)]);
  expect(await replay(5551234)).toMatchObject({ status: 0, stdout: live, stderr: '' });
  const { status, stderr } = await replay(5559999);
  expect(status).not.toBe(0);
  expect(stderr).toContain(
    'at offset 6: expected 31 32 33 34 0d |1234.|, got 39 39 39 39 0d |9999.|',
  );
});
