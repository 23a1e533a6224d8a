/** Far ends on a real mount, with the daemons that people use. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, start, mount, output, PYTHON, tempDir } from '../support/mount.js';
import { client, eventually, example, freePort } from './support.js';

async function connectWhenUp(port) {
  let socket;
  await eventually(
    () =>
      new Promise((resolve) => {
        socket = client(port)
          .on('connect', () => resolve(true))
          .on('error', () => resolve(false));
      }),
  );
  return socket;
}

test('rfc2217: stands for a port that ser2net serves', async () => {
  const board = await mount(['--raw', '--wire', 'ttyS2=ttyS3']);
  const port = await freePort();
  writeFileSync(
    join(board.work, 'ser2net.yaml'),
    `connection: &remote
  accepter: telnet(rfc2217),tcp,127.0.0.1,${port}
  connector: serialdev(nouucplock),${board.path('ttyS2')},9600n81,local
`,
  );
  board.start(['ser2net', '-n', '-d', '-u', '-c', 'ser2net.yaml']);
  await output(board.ttyfs(['wire', `ttyS0=rfc2217:127.0.0.1:${port}`]));
  const script = `
import fcntl, os, serial, struct, termios, time
def eventually(what):
    while not what(): time.sleep(0.01)
far = serial.Serial('tty/ttyS3', 57600, parity='E', timeout=30)
near = serial.Serial('tty/ttyS0', 57600, parity='E', timeout=30)
eventually(lambda: near.cts and near.dsr and near.cd)
data = bytes(range(256))
for a, b in (near, far), (far, near):
    a.write(data)
    print(b.read(256) == data)
    a.dtr = False
    eventually(lambda: not b.dsr)
    a.rts = False
    eventually(lambda: not b.cts)
counts = lambda: struct.unpack('20i', fcntl.ioctl(far, termios.TIOCGICOUNT, bytes(80)))
near.break_condition = True
eventually(lambda: counts()[9])
near.break_condition = False
near.write(b'!')
print(far.read_until(b'!').lstrip(b'\\0') == b'!')
print('breaks', counts()[9], 'errors', counts()[6:9])`;
  const printed = await output(board.run([PYTHON, '-uc', script]));
  expect(printed).toBe('True\nTrue\nTrue\nbreaks 1 errors (0, 0, 0)\n');
});

test('rfc2217: stands for a port that sredird serves', async () => {
  const board = await mount(['--raw', '--wire', 'ttyS2=ttyS3']);
  const port = await freePort();
  const inetd = `TCP-LISTEN:${port},bind=127.0.0.1,reuseaddr`;
  board.start(['socat', inetd, 'EXEC:sredird 0 tty/ttyS2 lock,nofork']);
  // The device listens from the start, so that it would get any stray byte of the negotiation.
  const script = `
import serial, subprocess, time
def eventually(what):
    while not what(): time.sleep(0.01)
far = serial.Serial('tty/ttyS3', 57600, timeout=30)
near = serial.Serial('tty/ttyS0', 57600, timeout=30)
subprocess.check_output(['ttyfs', 'wire', 'ttyS0=rfc2217:127.0.0.1:${port}'])
eventually(lambda: near.cts and near.dsr and near.cd)
data = bytes(range(256))
for a, b in (near, far), (far, near):
    a.write(data)
    print(b.read(256) == data)
    a.dtr = False
    eventually(lambda: not b.dsr)`;
  expect(await output(board.run([PYTHON, '-uc', script]))).toBe('True\nTrue\n');
  expect(board.server.stderr()).not.toContain('malformed');
});

test('gpsd gets a 3D fix from the example GPS', async () => {
  const port = await freePort();
  const work = tempDir();
  // gpsd takes only a character device for a serial port, which a node is under `run`.
  const gpsd = `exec gpsd -N -n -b -S ${port} "$TTYFS_DIR/ttyS0"`;
  start(
    [
      process.execPath,
      MAIN,
      'run',
      '--wire',
      `ttyS0=${example('gps.mjs')}`,
      '--',
      'sh',
      '-c',
      gpsd,
    ],
    { cwd: work },
  );
  const socket = await connectWhenUp(port);
  socket.write('?WATCH={"enable":true,"json":true}\n');
  const fix = () =>
    socket
      .got()
      .toString()
      .split('\r\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      // gpsd may join in the middle of a second's sentences, and report only part of a fix.
      .find((report) => report.mode === 3 && 'lat' in report && 'altMSL' in report);
  await eventually(fix);
  expect(fix()).toMatchObject({
    lat: expect.closeTo(51.478, 2),
    lon: expect.closeTo(-0.0015, 4),
    altMSL: 46,
  });
});
