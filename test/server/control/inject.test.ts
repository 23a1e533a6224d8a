import { beforeAll, describe, expect, it } from 'vitest';
import { mount, output, type TestMount } from '../../support/mount.js';
import { python, TRANSPORTS } from './support.js';

describe.each(['1', 'max'])('at speed %s, a reader', (speed) => {
  let board: TestMount;
  beforeAll(async () => void (board = await mount(['--speed', speed])));

  const MARKED = 'T.INPCK | T.PARMRK';
  // The last column is what TIOCGICOUNT gains.
  it.each([
    ['parity', 1, MARKED, 'ff 00 61 62 63', { parity: 1 }],
    ['parity', 2, 'T.INPCK', '00 00 63', { parity: 2 }],
    ['parity', 1, 'T.INPCK | T.IGNPAR', '62 63', { parity: 1 }],
    ['parity', 1, '0', '61 62 63', { parity: 1 }],
    ['frame', 2, MARKED, 'ff 00 61 ff 00 62 63', { frame: 2 }],
    ['overrun', 1, MARKED, '62 63', { overrun: 1 }],
    ['drop', 2, MARKED, '63', {}],
  ])('sees %s × %i with iflag %s as %s', async (fault, count, iflag, got, errors) => {
    const script = `
      even = T.CS8 | T.CLOCAL | T.PARENB
      a, b = open_port('ttyS0', cflag=even), open_port('ttyS1', ${iflag}, even)
      before = icount(b)
      inject('ttyS1', '${fault}', count=${count})
      write(a, b'abc')
      got = read(b, ${got.split(' ').length})
      gains = {n: v - before[n] for n, v in icount(b).items() if v != before[n] and n != 'rx'}
      report(got=got, errors=gains, waiting=status('ttyS1')['faults']['waiting'])`;
    expect(await python(board, script)).toEqual({ got, errors, waiting: [] });
  });

  it('sees each break, with nothing being sent', async () => {
    const script = `
      d = open_port('ttyS3', T.PARMRK)
      inject('ttyS3', 'break', count=2)
      report(got=read(d, 6), breaks=icount(d)['brk'])`;
    expect(await python(board, script)).toEqual({ got: 'ff 00 00 ff 00 00', breaks: 2 });
  });

  it('is woken from TIOCMIWAIT by a ring', async () => {
    const script = `
      d = open_port('ttyS3')
      waiter = threading.Thread(target=fcntl.ioctl, args=(d, T.TIOCMIWAIT, T.TIOCM_RNG))
      waiter.start()
      rings = 0
      while waiter.is_alive():
          inject('ttyS3', 'ring'); rings += 1
          until(lambda: icount(d)['rng'] == rings)
          waiter.join(0.1)
      report(ri=status('ttyS3')['pins']['ri'])`;
    expect(await python(board, script)).toEqual({ ri: false });
  });

  it('sees forced pins, which hold output and hang up', async () => {
    const script = `
      b = open_port('ttyS1')
      a = open_port('ttyS0', cflag=T.CS8 | T.CRTSCTS)
      inject('ttyS0', 'cts=off'); inject('ttyS0', 'dsr=off')
      write(a, b'x')
      held = dict(pins=pins(a), queued=status('ttyS0')['queued']['output'],
                  forced=status('ttyS0')['faults']['forced'])
      inject('ttyS0', 'cts=auto')
      got = read(b, 1)
      inject('ttyS0', 'dcd=off')
      end = os.read(a, 1)
      inject('ttyS0', 'clear')
      d = open_port('ttyS3')
      inject('ttyS3', 'dcd=on')
      report(held=held, got=got, end=end, uncabled=pins(d), left=status('ttyS0')['faults']['forced'])
      os.close(open_port('ttyS0'))`;
    expect(await python(board, script)).toEqual({
      held: { pins: ['dtr', 'rts', 'dcd'], queued: 1, forced: { cts: false, dsr: false } },
      got: '78',
      end: '',
      uncabled: ['dtr', 'rts', 'dcd'],
      left: {},
    });
  });

  it('sees the same noise for the same seed, however the bytes are spaced', async () => {
    const script = `
      a, b = (open_port(name, baud=T.B921600) for name in ('ttyS0', 'ttyS1'))
      def through(size, fault, **options):
          inject('ttyS1', fault, **options)
          got = b''
          for _ in range(2000 // size):
              write(a, bytes(size)); got += read(b, size)
          return got
      first = through(2000, 'noise=0.01', seed=7)
      drawn = through(2000, 'noise=0.01')
      seed = status('ttyS1')['faults']['noise']['seed']
      report(again=through(100, 'noise=0.01', seed=7) == first,
             other=through(2000, 'noise=0.01', seed=8) == first,
             drawn=through(2000, 'noise=0.01', seed=seed) == drawn,
             flipped=sum(bin(byte).count('1') for byte in first),
             off=through(2000, 'noise=0') == bytes(2000))`;
    const { flipped, ...rest } = await python(board, script);
    expect(rest).toEqual({ again: true, other: false, drawn: true, off: true });
    // Of 16,000 data bits, 160 are expected, and four standard deviations are 50.
    expect(Math.abs(flipped - 160)).toBeLessThan(50);
  });

  it('loses nothing more once faults are cleared', async () => {
    const script = `
      a, b = open_port('ttyS0'), open_port('ttyS1')
      inject('ttyS1', 'drop', count=1000); inject('ttyS1', 'noise=1', seed=1)
      before = status('ttyS1')['faults']
      inject('ttyS1', 'clear')
      write(a, b'ok')
      report(before=before, got=read(b, 2))`;
    expect(await python(board, script)).toEqual({
      before: {
        waiting: [{ fault: 'drop', count: 1000 }],
        noise: { rate: 1, seed: 1 },
        forced: {},
      },
      got: '6f 6b',
    });
  });
});

it.each(TRANSPORTS)('ttyfs inject works under the %s transport', async (transport) => {
  const board = await mount(['--raw', '--transport', transport]);
  const script = `
    exec 3<> tty/ttyS2
    ttyfs inject ttyS2 drop --count 2; printf hello >&3; head -c3 <&3
    ttyfs inject ttyS2 noise=1 --seed 5; printf '\\xbe' >&3; head -c1 <&3`;
  expect(await output(board.sh(script))).toBe('lloA');
});
