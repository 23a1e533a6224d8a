/** `serial:`, with another board's node or a pty as the real port. */
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LSR } from '../../src/abi/pxa-uart.js';
import { MarkReader } from '../../src/far-ends/serial/marks.js';
import { mount, output, PYTHON, tempDir, ttyfs } from '../support/mount.js';
import { ALL_BYTES, farBench } from './support.js';

/** `near` is the program's port. `far` is the device on the real port, which is `real`. */
const PRELUDE = `
import fcntl, os, serial, signal, struct, subprocess, sys, termios, time
other = os.environ['OTHER']
def eventually(what):
    while not what(): time.sleep(0.005)
def there(*words): subprocess.run(['ttyfs', *words, '--dir', other], check=True, stdout=subprocess.DEVNULL)
def mark(port):
    mode = termios.tcgetattr(port); mode[0] |= termios.PARMRK | termios.INPCK
    termios.tcsetattr(port, termios.TCSANOW, mode)
def settings(port):
    words = struct.unpack('4I20x2I', fcntl.ioctl(port, 0x802c542a, bytes(44)))
    return words[0] & (termios.IXON | termios.IXOFF), words[2] & ~termios.HUPCL, words[5]
far = serial.Serial(other + '/ttyS1', 115200, timeout=30)
near = serial.Serial('tty/ttyS0', 115200, timeout=30)
eventually(lambda: near.cts and far.cts)
`;

async function bridged() {
  const other = await mount(['--raw']);
  const board = await mount(['--raw', '--wire', `ttyS0=serial:${other.path('ttyS0')}`]);
  const env = { OTHER: other.dir };
  const python = (script) => output(board.run([PYTHON, '-uc', PRELUDE + script], { env }));
  return { other, board, python };
}

describe("on another board's node", () => {
  test('settings, data, modem lines, breaks and errors pass', async () => {
    const { python } = await bridged();
    const printed = await python(`
real = os.open(other + '/ttyS0', os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
for change in [dict(baudrate=250000), dict(baudrate=74880, bytesize=7, parity='M', stopbits=2),
               dict(rtscts=True, xonxoff=True),
               dict(baudrate=115200, bytesize=8, parity='N', stopbits=1, rtscts=False, xonxoff=False)]:
    near.apply_settings(change)
    eventually(lambda: settings(real) == settings(near))
    print(settings(real)[2])
data = bytes(range(256)) * 8
for a, b in (near, far), (far, near):
    a.write(data)
    print(b.read(len(data)) == data)
    mark(b)
    a.write(b'<'); a.flush(); a.break_condition = True
    print(b.read(4).hex())
    a.break_condition = False
    a.dtr = False
    eventually(lambda: b.cts and not b.dsr and not b.cd)
    a.rts = False
    eventually(lambda: not b.cts)
near.xonxoff = True
eventually(lambda: settings(real) == settings(near))
far.write(b'\\x13!'); print(near.read(1))
near.write(b'held'); near.flush()
eventually(lambda: fcntl.ioctl(real, termios.TIOCOUTQ, bytes(4))[0] == 4)
near.xonxoff = False; print(far.read(4)); mark(near)
for fault in 'parity', 'frame':
    there('inject', 'ttyS0', fault)
    far.write(b'\\0x')
    print(near.read(4).hex(), struct.unpack('20i', fcntl.ioctl(near, termios.TIOCGICOUNT, bytes(80)))[6:10])
open('ring.mjs', 'w').write('export default (line) => line.setPins({ ri: true })')
there('unwire', 'ttyS0'); there('wire', 'ttyS0=device:ring.mjs')
eventually(lambda: near.ri)`);
    expect(printed.split('\n')).toEqual([
      ...['250000', '74880', '74880', '115200'],
      ...['True', '3cff0000', 'True', '3cff0000'],
      ...["b'!'", "b'held'"],
      ...['ff000078 (0, 0, 1, 1)', 'ff000078 (1, 0, 1, 1)', ''],
    ]);
  });

  test('unplugging drops the carrier, and the port is set up again when it returns', async () => {
    const { board, python } = await bridged();
    const printed = await python(`
there('remove', 'ttyS0')
eventually(lambda: not near.cd)
near.baudrate = far.baudrate = 57600
there('probe', 'ttyS0')
eventually(lambda: near.cd and far.cd)
near.write(b'back'); far.write(b'again')
print(far.read(4), near.read(5))`);
    expect(printed).toBe("b'back' b'again'\n");
    await board.server.waitFor(/waiting for .* to return\n.*connected to /);
  });

  test('a stopped server stalls neither the other ports nor the end of the cable', async () => {
    const { board, other } = await bridged();
    process.kill(other.server.pid, 'SIGSTOP');
    try {
      const script = `echo lost >tty/ttyS0; ttyfs wire ttyS2=loop >/dev/null; exec 3<>tty/ttyS2
        ttyfs unwire ttyS0 >/dev/null; echo alive >&3; head -n1 <&3`;
      expect(await output(board.sh(script))).toBe('alive\n');
    } finally {
      process.kill(other.server.pid, 'SIGCONT');
    }
  });
});

test('a pty passes data, and is said to have no modem lines and no parity', async () => {
  const bench = await farBench({ speed: 'max' });
  await bench.wire('pty:link', 'ttyS1');
  await bench.wire('serial@115200,8E1:link');
  await bench.logged('connected to link, which has no modem lines (as on any pty)');
  await bench.logged('it does not take that parity');
  await bench.board.unwire('ttyS0');
  await bench.wire('serial:link');
  const [near, far] = [bench.open(), bench.open('ttyS1')];
  expect(near.inputs()).toBe('cts dsr dcd');
  for (const [from, to] of [
    [near, far],
    [far, near],
  ]) {
    await from.send(ALL_BYTES);
    expect(await to.receive(256)).toEqual(ALL_BYTES);
  }
});

test("what is no port, or is the board's own, is refused", async () => {
  const board = await mount(['--wire', 'ttyS2=loop']);
  const refusal = async (far) => (await board.ttyfs(['wire', `ttyS0=${far}`])).stderr;
  symlinkSync('tty/ttyS1', join(board.work, 'link'));
  writeFileSync(join(board.work, 'text'), '');
  expect(await refusal('serial:link')).toContain('is inside the mount');
  expect(await refusal('serial:text')).toContain("'text' is not a serial port");
  expect(await refusal('serial:absent')).toContain('(no such file or directory); plug it in');
  expect(await refusal('./text')).toContain("for a real port write 'serial:./text'");
});

test('a bare path in an option or a board file gets a hint', async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'board.yaml'), 'version: 1\ncables:\n  ttyS0: tty/absent\n');
  for (const option of ['--wire=ttyS0=tty/absent', '--board=board.yaml']) {
    const { stderr } = await ttyfs(['run', option, 'true'], { cwd });
    expect(stderr).toContain("for a real port write 'serial:tty/absent'");
  }
});

test('marks are read wherever they are split, also from a driver with no counters', () => {
  const wire = [1, 255, 255, 0, 255, 0, 0, 255, 0, 255, 2];
  for (let at = 0; at <= wire.length; at++) {
    const seen = [];
    const listener = { data: (bytes) => seen.push(...bytes), error: (...what) => seen.push(what) };
    const reader = new MarkReader(listener, () => undefined);
    for (const part of [wire.slice(0, at), wire.slice(at)]) reader.push(Buffer.from(part));
    expect(seen).toEqual([1, 255, 0, [LSR.BI, 0], [LSR.FE, 255], 2]);
  }
});
