/** The command-line tools of the trade, unmodified. */
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from 'node-pty';
import { expect, onTestFinished, test } from 'vitest';
import { bash, environment, mount, output } from '../support/mount.js';

test('stty shows the defaults of a serial port, and what it sets outlasts the close', async () => {
  const { sh } = await mount();
  const words = async () => (await output(sh('stty -F tty/ttyS0 -a'))).split(/[\s;]+/);
  const defaults = '9600 cs8 -parenb hupcl cread clocal -crtscts icrnl ixon opost icanon echo';
  expect(await words()).toEqual(expect.arrayContaining(defaults.split(' ')));

  const saved = await output(sh('stty -F tty/ttyS0 -g'));
  const changes = '230400 cs5 parenb parodd cmspar cstopb crtscts -icanon -echo ixoff';
  await output(sh(`stty -F tty/ttyS0 ${changes}`));
  expect(await words()).toEqual(expect.arrayContaining(changes.split(' ')));
  await output(sh('stty -F tty/ttyS0 9600'));
  expect(await output(sh(`stty -F tty/ttyS0 ${saved.trim()}; stty -g <tty/ttyS0`))).toBe(saved);
});

test('setserial shows a port, and its custom divisor really sets the rate', async () => {
  const { sh } = await mount(['--raw']);
  expect(await output(sh('setserial -a tty/ttyS1'))).toMatch(
    /Line 1, .*\s+Baud_base: 921600, close_delay: 50, divisor: 0\s+closing_wait: 3000/,
  );
  const script = `
    setserial tty/ttyS0 spd_cust divisor 8
    stty -F tty/ttyS0 38400
    stty -F tty/ttyS1 115200
    exec 3<tty/ttyS1
    printf understood >tty/ttyS0
    dd bs=1 count=10 status=none <&3
    setserial -a tty/ttyS0`;
  expect(await output(sh(script))).toMatch(/^understood.*divisor: 8.*spd_cust/s);
});

test.for([
  ['picocom', ['-b', '115200', 'tty/ttyS0'], 'Terminal ready', ['\x01\x18']],
  ['minicom', ['-b', '115200', '-D', 'tty/ttyS0'], 'for help', ['\x01x', 'Leave Minicom', '\r']],
])('%s talks both ways, and leaves', async ([program, args, greeting, [leave, asks, confirm]]) => {
  const mounted = await mount(['--raw', '--baud', '115200']);
  const far = mounted.start(bash('exec 3<>tty/ttyS1; echo open >&2; cat <&3 & exec cat >&3'));
  await far.waitFor('open');

  const env = environment({ HOME: mounted.work, TERM: 'vt100' });
  const terminal = spawn(program, args, { cwd: mounted.work, env });
  let screen = '';
  let status;
  terminal.onData((text) => (screen += text));
  terminal.onExit(({ exitCode }) => (status = exitCode));
  onTestFinished(() => void (status === undefined && terminal.kill('SIGKILL')));
  const shows = (text) => expect.poll(() => screen, { timeout: 30_000 }).toContain(text);

  await shows(greeting);
  terminal.write('ping');
  await far.waitFor('ping');
  far.child.stdin.write('pong');
  await shows('pong');
  terminal.write(leave);
  if (asks) {
    await shows(asks);
    terminal.write(confirm);
  }
  await expect.poll(() => status, { timeout: 30_000 }).toBe(0);
});

test('lrzsz moves a file by ZMODEM', async () => {
  const mounted = await mount(['--raw', '--baud', '921600']);
  const data = randomBytes(100_000);
  writeFileSync(join(mounted.work, 'firmware.bin'), data);
  mkdirSync(join(mounted.work, 'in'));
  await output(
    mounted.sh(`
      exec 3<>tty/ttyS0 4<>tty/ttyS1
      (cd in && rz <&4 >&4) &
      sz firmware.bin <&3 >&3
      wait $!`),
  );
  expect(readFileSync(join(mounted.work, 'in/firmware.bin')).equals(data)).toBe(true);
});
