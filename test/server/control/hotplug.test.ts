import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mount, output } from '../../support/mount.js';
import { python, TRANSPORTS } from './support.js';

describe.each(TRANSPORTS)('under the %s transport', (transport) => {
  const start = (...args: string[]) => mount(['--raw', '--transport', transport, ...args]);

  it('a node vanishes and appears at once', async () => {
    const board = await start();
    const script = `
      stat tty/ttyS1 > /dev/null; test ! -e tty/ttyS9
      ttyfs remove ttyS1; test ! -e tty/ttyS1
      ttyfs probe ttyS9; test -e tty/ttyS9
      ls -A tty | grep -v '^proc$\\|^sys$\\|^activate'
      ttyfs probe ttyS1; test -e tty/ttyS1`;
    expect(await output(board.sh(script))).toBe('ttyS0\nttyS2\nttyS3\nttyS9\n');
    expect(readdirSync(board.dir)).toContain('ttyS1');
  });

  it('old descriptors stay dead after a new probe, and the cable stays in', async () => {
    const script = `
      a, old, blocked = open_node('ttyS0'), open_node('ttyS1'), open_node('ttyS1')
      woken = []
      reader = threading.Thread(target=lambda: woken.append(os.read(blocked, 1)))
      reader.start()
      control('remove', port='ttyS1')
      reader.join()
      results = lambda: [os.read(old, 1), failure(os.write, old, b'x')]
      removed, opening = results(), failure(open_node, 'ttyS1')
      control('probe', port='ttyS1')
      new = open_node('ttyS1')
      write(a, b'hi')
      report(woken=woken, removed=removed, opening=opening, new=read(new, 2), probed=results())
      os.close(old)`;
    expect(await python(await start(), script)).toEqual({
      woken: [''],
      removed: ['', 'EIO'],
      opening: 'ENOENT',
      new: '68 69',
      probed: ['', 'EIO'],
    });
  });

  it('suspend, resume, unwire and wire work from the shell', async () => {
    const script = `
      exec 3<> tty/ttyS0 4<> tty/ttyS1 5<> tty/ttyS3
      ttyfs suspend ttyS0; echo held >&3; ttyfs resume ttyS0; head -c5 <&4
      ttyfs unwire ttyS1; ttyfs wire ttyS3=ttyS0; echo moved >&3; head -c6 <&5`;
    expect(await output((await start()).sh(script))).toBe('held\nmoved\n');
  });
});

describe('hotplug', () => {
  it('gives poll and ioctl the results of a hangup, and drops the far carrier', async () => {
    const script = `
      a, b = open_port('ttyS0'), open_port('ttyS1')
      poll = select.poll()
      poll.register(b, select.POLLIN)
      idle = poll.poll(0)
      threading.Thread(target=lambda: control('remove', port='ttyS1')).start()
      events = poll.poll()[0][1]
      report(idle=idle, events=events, ioctl=failure(T.tcgetattr, b), far=pins(a))`;
    const [POLLIN, POLLERR, POLLHUP] = [0x1, 0x8, 0x10];
    expect(await python(await mount(), script)).toEqual({
      idle: [],
      events: POLLIN | POLLERR | POLLHUP,
      ioctl: 'EIO',
      far: ['dtr', 'rts'],
    });
  });

  it('ends a blocked write with its count, and a waiting open with an error', async () => {
    const script = `
      a = open_port('ttyS0', cflag=T.CS8 | T.CLOCAL | T.CRTSCTS)
      os.close(open_port('ttyS3', cflag=T.CS8))
      results = {}
      calls = dict(write=lambda: os.write(a, bytes(100000)), open=lambda: failure(open_node, 'ttyS3'))
      until(lambda: not status('ttyS3')['openers'])
      threads = [threading.Thread(target=lambda n=n: results.update({n: calls[n]()})) for n in calls]
      for thread in threads: thread.start()
      until(lambda: status('ttyS0')['queued']['output'] and status('ttyS3')['openers'])
      for port in 'ttyS0', 'ttyS3': control('remove', port=port)
      for thread in threads: thread.join()
      report(**results, lost=status('ttyS0')['lost']['outputDiscarded'])`;
    expect(await python(await mount(), script)).toEqual({ write: 4096, lost: 4096, open: 'ENXIO' });
  });

  it('suspend drops the modem lines, loses input and holds output until resume', async () => {
    const script = `
      a, b = open_port('ttyS0'), open_port('ttyS1')
      control('suspend', port='ttyS1')
      asleep = dict(far=pins(a), state=status('ttyS1')['state'])
      write(b, b'held'); write(a, b'lost'); T.tcdrain(a)
      early = select.select([a], [], [], 0)[0]
      control('resume', port='ttyS1')
      write(a, b'!')
      report(asleep=asleep, early=early, awake=pins(a), a=read(a, 4).decode(), b=read(b, 1).decode(),
             lost=status('ttyS1')['lost']['closed'])`;
    expect(await python(await mount(), script)).toEqual({
      asleep: { far: ['dtr', 'rts'], state: 'suspended' },
      early: [],
      awake: ['dtr', 'rts', 'cts', 'dsr', 'dcd'],
      a: 'held',
      b: '!',
      lost: 4,
    });
  });

  it('the modem lines follow a cable, and pulling it hangs up a port without CLOCAL', async () => {
    const script = `
      a, b, d = open_port('ttyS0'), open_port('ttyS1', cflag=T.CS8), open_port('ttyS3')
      seen = [pins(a)]
      control('unwire', port='ttyS0'); seen.append(pins(a))
      wire('ttyS3', 'ttyS0'); seen.append(pins(a))
      report(seen=seen, b=os.read(b, 1), changes=icount(a)['dcd'] >= 2)`;
    const all = ['dtr', 'rts', 'cts', 'dsr', 'dcd'];
    expect(await python(await mount(), script)).toEqual({
      seen: [all, ['dtr', 'rts'], all],
      b: '',
      changes: true,
    });
  });
});
