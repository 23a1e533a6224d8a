import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from 'node-pty';
import { describe, expect, it } from 'vitest';
import { ControlClient } from '../../src/server/control/client.js';
import { environment, MAIN, mount, output, type TestMount } from '../support/mount.js';
import { python, TRANSPORTS } from '../server/control/support.js';
import { dataOf, eventsIn } from './support.js';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

async function startSniffer(board: TestMount, ...args: string[]) {
  const sniffer = board.start(['ttyfs', 'sniff', ...args]);
  await sniffer.waitFor(/port +(on|off)/);
  return sniffer;
}

/** What the view shows of `script`, without the times and with single spaces. */
async function viewOf(board: TestMount, port: string, script: string) {
  const sniffer = await startSniffer(board, port);
  await python(board, `${script}\n${/^ *(?=\S)/m.exec(script)![0]}report()`);
  const lines = (await output(sniffer.stop('SIGINT'))).trimEnd().split('\n');
  for (const line of lines) expect(line).toMatch(/^ *\d+\.\d{6} {2}[ -~]+$/);
  return lines.map((line) => line.trim().split(/ +/).slice(1).join(' '));
}

const recording = (board: TestMount, name: string) => eventsIn(join(board.work, name));

describe('the view', () => {
  it('shows both directions, edges, settings and breaks in order', async () => {
    const script = `
      b = open_port('ttyS1', baud=T.B19200)
      a = open_port('ttyS0', baud=T.B19200)
      write(a, b'AT\\r'); read(b, 3)
      write(b, b'\\x1b[2J\\x9b\\\\\\n'); read(a, 7)
      fcntl.ioctl(a, T.TIOCMBIC, struct.pack('i', T.TIOCM_RTS))
      T.tcsendbreak(b, 0); read(a, 1)
      os.close(a); until(lambda: not status('ttyS0')['openers'])
      write(b, b'late'); T.tcdrain(b)
      os.close(b); until(lambda: not status('ttyS0')['pins']['cts'])`;
    const lines = await viewOf(await mount(), 'ttyS0', script);
    expect(lines.slice(0, 15)).toEqual([
      'line 9600 8N1',
      'pins dtr=off rts=off cts=off dsr=off dcd=off ri=off',
      'port off',
      'pins cts=on dsr=on dcd=on',
      'port on',
      'pins dtr=on rts=on',
      'line 19200 8N1',
      'tx 41 54 0d AT\\r',
      'rx 1b 5b 32 4a 9b 5c 0a \\x1b[2J\\x9b\\\\\\n',
      'pins rts=off',
      'rx break begins',
      'got a break',
      'rx break ends',
      'pins dtr=off',
      'port off',
    ]);
    expect(lines.slice(15).sort()).toEqual([
      'lost 4 bytes (closed)',
      'pins cts=off dsr=off dcd=off',
      'rx 6c 61 74 65 late',
    ]);
  });

  it('shows what the receiver got where that is not what was sent', async () => {
    const script = `
      a, b = open_port('ttyS0'), open_port('ttyS1')
      for fault, count in ('frame', 1), ('drop', 0), ('noise=1', 1):
          inject('ttyS1', fault); write(a, b'A'); T.tcdrain(a); read(b, count)
      inject('ttyS1', 'clear')
      open_port('ttyS0', cflag=T.CS7 | T.CLOCAL); write(a, b'B'); read(b, 1)`;
    const lines = await viewOf(await mount(), 'ttyS1', script);
    expect(lines.filter((line) => /^(got|lost|rx 42)/.test(line)).sort()).toEqual([
      'got 41 A (frame error)',
      'got be \\xbe (frame error)',
      'got c2 \\xc2 (garbled)',
      'lost 1 byte (dropped)',
      'rx 42 B (sent at 115200 7N1)',
    ]);
  });

  it('has colour on a terminal, unless NO_COLOR is set', async () => {
    const board = await mount();
    const firstLine = (extra) =>
      new Promise((resolve) => {
        const plain = { CI: undefined, NO_COLOR: undefined, FORCE_COLOR: undefined };
        const all = environment({ ...plain, TTYFS_DIR: board.dir, ...extra });
        const env = JSON.parse(JSON.stringify(all));
        const terminal = spawn(process.execPath, [MAIN, 'sniff', 'ttyS0'], { name: 'xterm', env });
        let text = '';
        terminal.onData((more) => {
          // Only once: the echo of the key may come when the terminal is about to close.
          if (!text.includes('port') && (text + more).includes('port')) terminal.write('\x03');
          text += more;
        });
        terminal.onExit(() => resolve(text.split('\r\n')[0]));
      });
    expect(await firstLine({})).toBe('   0.000000  \x1b[33mline  9600 8N1\x1b[0m');
    expect(await firstLine({ NO_COLOR: '1' })).toBe('   0.000000  line  9600 8N1');
  });

  it('ends quietly when its reader leaves', async () => {
    const board = await mount(['--raw']);
    board.start(['bash', '-c', 'exec yes > tty/ttyS0']);
    const { status, stderr } = await board.sh('set -o pipefail; ttyfs sniff ttyS0 | head -n1');
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });
});

describe('a recording', () => {
  it.each(TRANSPORTS)('holds every byte, takes none, and outlasts a remove (%s)', async (name) => {
    const board = await mount(['--raw', '--baud', '115200', '--transport', name]);
    const sniffer = await startSniffer(board, 'ttyS1', '--record', 'a.jsonl');
    const script = `
      control('remove', port='ttyS1'); control('probe', port='ttyS1')
      a, b = open_node('ttyS0'), open_node('ttyS1')
      data = bytes(range(256))
      write(a, data); write(b, data[::-1])
      report(whole=read(b, 256) == data and read(a, 256) == data[::-1])`;
    expect(await python(board, script)).toEqual({ whole: true });
    await board.stop();
    await output(sniffer.exited);
    const events = recording(board, 'a.jsonl');
    expect(dataOf(events, 'rx')).toEqual(ALL_BYTES);
    expect(dataOf(events, 'tx')).toEqual(Buffer.from(ALL_BYTES).reverse());
    expect(events.at(-1)!.type).toBe('end');
    const data = events.filter((event) => event.type === 'data');
    const lineNs = data.reduce((sum, { startNs, timeNs }) => sum + timeNs - startNs, 0);
    expect(Math.abs(lineNs - (512 * 10 * 1e9) / 115200)).toBeLessThanOrEqual(data.length);
  });

  it('never takes the place of data, and a refusal leaves no file', async () => {
    const board = await mount();
    writeFileSync(join(board.work, 'old'), 'precious');
    for (const [args, cause] of [
      [['--record', 'new', '--vcd', 'old'], "'old' exists already"],
      [['--record', 'new', '--vcd', './new'], 'the same file'],
      [['--record', 'no/folder'], "cannot write 'no/folder' (no such file or directory)"],
    ] as const) {
      const { status, stderr } = await board.ttyfs(['sniff', 'ttyS0', ...args]);
      expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(cause) });
    }
    expect(readdirSync(board.work).sort()).toEqual(['old', 'tty']);
    expect(readFileSync(join(board.work, 'old'), 'utf8')).toBe('precious');
  });

  it('fails, and has no end, if the server is killed', async () => {
    const board = await mount();
    const sniffer = await startSniffer(board, 'ttyS0', '--record', 'a.jsonl');
    await board.server.stop('SIGKILL');
    expect(await sniffer.exited).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('the server went away'),
    });
    expect(recording(board, 'a.jsonl').map(({ type }) => type)).toEqual([
      'settings',
      'pins',
      'power',
    ]);
  });
});

describe('a sniffer that does not keep up', () => {
  const SIZE = 24 << 20;
  const flood = `
    a, b = open_port('ttyS0'), open_port('ttyS1')
    threading.Thread(target=lambda: [write(a, bytes(1 << 16)) for _ in range(${SIZE >> 16})]).start()
    left = ${SIZE}
    while left: left -= len(os.read(b, 1 << 16))
    report(left=left)`;
  const missed = (events) => events.reduce((sum, event) => sum + (event.missedBytes ?? 0), 0);

  it('holds up nothing, and its recording says exactly what it missed', async () => {
    const board = await mount(['--speed', 'max']);
    const sniffer = await startSniffer(board, 'ttyS0', '--record', 'a.jsonl');
    sniffer.child.kill('SIGSTOP');
    sniffer.child.stdout.destroy();
    await python(board, flood).finally(() => sniffer.child.kill('SIGCONT'));
    const { status, stderr } = await sniffer.exited;
    expect(stderr).toMatch(/^ttyfs: the line outran the sniffer, so what it wrote has a gap/);
    expect(status).toBe(1);
    const events = recording(board, 'a.jsonl');
    expect(dataOf(events, 'tx').length + missed(events)).toBe(SIZE);
  });

  it('goes on after the gap, from the state of that moment', async () => {
    const board = await mount(['--speed', 'max']);
    const sniffer = await (await ControlClient.find(board.dir)).sniff('ttyS1');
    await python(board, flood);
    const events = [];
    for await (const event of sniffer) {
      events.push(event);
      if (event.type !== 'gap') continue;
      await python(board, "a = open_port('ttyS0'); write(a, b'more'); T.tcdrain(a); report()");
      sniffer.stop();
    }
    const after = events.slice(events.findIndex(({ type }) => type === 'gap') + 1);
    expect(after.slice(0, 3).map(({ type }) => type)).toEqual(['settings', 'pins', 'power']);
    expect(dataOf(after, 'rx').toString()).toBe('more');
    expect(dataOf(events, 'rx').length + missed(events)).toBe(SIZE + 4);
  });
});

describe("sigrok's UART decoder", () => {
  it('finds injected faults in the waveform', async () => {
    const board = await mount();
    const sniffer = await startSniffer(board, 'ttyS0', '--vcd', 'a.vcd');
    const script = `
      a, b = (open_port(p, 0, T.CS8 | T.PARENB | T.CLOCAL, T.B9600) for p in ('ttyS0', 'ttyS1'))
      for fault in 'parity', 'frame', 'drop': inject('ttyS0', fault)
      write(b, b'ABCD'); read(a, 3)
      inject('ttyS0', 'noise=1'); write(b, b'E'); read(a, 1)
      report()`;
    await python(board, script);
    await output(sniffer.stop());
    const decode =
      'sigrok-cli -I vcd:compress=100000 -i a.vcd -P uart:rx=rx:baudrate=9600:parity=even';
    const notes = await output(board.sh(`${decode} -A uart=rx-data:rx-parity-err:rx-warnings`));
    expect(notes.replaceAll('uart-1: ', '').trim().split('\n')).toEqual([
      ...['41', 'Parity error', '42', 'Frame error', '44'],
      ...['BA', 'Parity error', 'Frame error'],
    ]);
  });

  it.each([
    ['1', 115200, 'T.CS8', 'data_bits=8', 0xff],
    ['1', 19200, 'T.CS7 | T.PARENB | T.CSTOPB', 'data_bits=7:parity=even', 0x7f],
    ['max', 921600, 'T.CS8 | T.PARENB | T.PARODD', 'data_bits=8:parity=odd', 0xff],
  ])(
    'reads the waveform back at speed %s, %i baud, %s',
    async (speed, baud, cflag, frame, mask) => {
      const board = await mount(['--speed', speed]);
      const sniffer = await startSniffer(board, 'ttyS0', '--vcd', 'a.vcd');
      const script = `
      a, b = (open_port(p, 0, ${cflag} | T.CLOCAL, T.B${baud}) for p in ('ttyS0', 'ttyS1'))
      write(a, bytes(range(256))); write(b, bytes(range(256))[::-1])
      read(a, 256); read(b, 256)
      inject('ttyS0', 'break'); read(a, 1)
      report()`;
      await python(board, script);
      await sniffer.waitFor('break ends');
      await output(sniffer.stop());
      const decode = `sigrok-cli -I vcd:compress=100000 -i a.vcd -P uart:rx=rx:tx=tx:baudrate=${baud}:${frame}`;
      const sent = Buffer.from(ALL_BYTES.map((byte) => byte & mask));
      expect((await board.sh(`${decode} -B uart=tx`)).bytes).toEqual(sent);
      expect((await board.sh(`${decode} -B uart=rx`)).bytes).toEqual(
        Buffer.of(...sent.reverse(), 0),
      );
      const notes = 'tx-parity-err:tx-warnings:tx-break:rx-break';
      expect(await output(board.sh(`${decode} -A uart=${notes}`))).toBe(
        'uart-1: Break condition\n',
      );
    },
  );
});
