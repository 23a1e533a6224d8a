import { describe, expect, it } from 'vitest';
import { mount, output } from '../../support/mount.js';
import { python, pythonArgs, TRANSPORTS } from './support.js';

const NOTHING_LOST = {
  outputDiscarded: 0,
  unheard: 0,
  closed: 0,
  dropped: 0,
  overrun: 0,
  bufferFull: 0,
  inputDiscarded: 0,
};

describe('status', () => {
  it.each(TRANSPORTS)('has this shape as JSON (%s)', async (transport) => {
    const board = await mount(['--transport', transport]);
    const { ports, ...rest } = JSON.parse(await output(board.ttyfs(['status', '--json'])));
    expect(rest).toEqual({ version: 1, speed: 1 });
    expect(ports.map(({ cable }) => cable?.far)).toEqual(['ttyS1', 'ttyS0', 'loop', undefined]);
    expect(ports[0]).toEqual({
      name: 'ttyS0',
      state: 'present',
      device: null,
      usb: null,
      failedCable: null,
      settings: {
        ...{ baud: 9600, dataBits: 8, parity: 'none', stopBits: 1 },
        ...{ flow: 'none', raw: false, actualBaud: 9600 },
      },
      cable: { far: 'ttyS1', state: null, mismatches: [] },
      pins: { dtr: false, rts: false, cts: false, dsr: false, dcd: false, ri: false },
      openers: [],
      bytes: { sent: 0, received: 0 },
      errors: { parity: 0, frame: 0, break: 0 },
      queued: { input: 0, output: 0 },
      lost: NOTHING_LOST,
      faults: { waiting: [], noise: null, forced: {} },
    });
  });

  it('tells a person what is wrong', async () => {
    const board = await mount(['--ports', '3']);
    const script = `
      open('/proc/self/comm', 'w').write('my\\x1bprogram')
      opened = []
      opener = threading.Thread(target=lambda: (opened.append(open_port('ttyS0', baud=T.B500000)), time.sleep(600)))
      opener.start()
      until(lambda: opened)
      write(opened[0], b'hello'); T.tcdrain(opened[0])
      inject('ttyS0', 'parity', count=2); inject('ttyS0', 'dcd=on')
      control('remove', port='ttyS2')
      print('ready')`;
    const program = board.start(pythonArgs(script));
    await program.waitFor(/^ready/);
    expect(await output(board.ttyfs(['status']))).toBe(`\
ttyS0  500000 8N1, really 460800 baud, raw
  cable     ttyS1
  MISMATCH  ttyS1 is at 9600 8N1 (baud); set both alike
  pins on   dtr rts dcd
  open by   my\\x1bprogram (${program.pid})
  bytes     5 sent, 0 received
  faults    parity on 2 more, dcd=on

ttyS1  9600 8N1, cooked
  cable     ttyS0
  MISMATCH  ttyS0 is at 460800 8N1 (baud); set both alike
  pins on   cts dsr dcd
  open by   nobody
  bytes     0 sent, 0 received
  lost      5 arrived while closed

ttyS2  removed
  cable     loop
  pins on   none
  open by   nobody
  bytes     0 sent, 0 received
`);
  });

  it('flags the ports of a bus that disagree, open or not', async () => {
    const board = await mount([0, 1, 2].flatMap((line) => ['--wire', `ttyS${line}=bus:a`]));
    const script = `
      os.close(open_port('ttyS2', cflag=T.CS7 | T.PARENB | T.CLOCAL, baud=T.B9600))
      until(lambda: not status('ttyS2')['openers'])
      report(**{port['name']: {m['far']: m['differences'] for m in port['cable']['mismatches']}
                for port in control('status')['ports'][:3]})`;
    const differences = ['dataBits', 'parity'];
    expect(await python(board, script)).toEqual({
      ttyS0: { ttyS2: differences },
      ttyS1: { ttyS2: differences },
      ttyS2: { ttyS0: differences, ttyS1: differences },
    });
  });

  it.each(['100', 'max'])('accounts for every byte that is written (speed %s)', async (speed) => {
    const script = `
      def balance():
          ports = control('status')['ports']
          total = lambda key: sum(sum(port[key].values()) for port in ports)
          return written - taken - total('lost') - total('queued')
      def send(count, drain=True):
          global written
          write(a, bytes(count)); written += count
          if drain: T.tcdrain(a)
          balances.add(balance())
      written, taken, balances = 0, 0, set()
      port = lambda name, cflag=0: open_port(name, 0, T.CS8 | T.CLOCAL | cflag, T.B921600)
      a = port('ttyS0')
      send(11)
      b = open_port('ttyS1', T.IGNBRK | T.IGNPAR, baud=T.B921600)
      inject('ttyS1', 'drop', count=2); inject('ttyS1', 'overrun', count=3)
      send(105); taken += len(read(b, 40))
      T.tcflush(b, T.TCIFLUSH)
      send(${speed === 'max' ? 100_000 : 700_000})
      control('remove', port='ttyS1'); control('probe', port='ttyS1')
      control('unwire', port='ttyS0')
      send(7)
      port('ttyS0', T.CRTSCTS); send(500, drain=False)
      control('remove', port='ttyS0')
      balances.add(balance())
      near, far = status('ttyS0'), status('ttyS1')
      report(balances=list(balances), near=near['lost'], far=far['lost'],
             onWire=near['bytes']['sent'] - far['bytes']['received'])`;
    const { balances, near, far, onWire } = await python(await mount(['--speed', speed]), script);
    expect(balances).toEqual([0]);
    expect(near).toEqual({ ...NOTHING_LOST, unheard: 7, outputDiscarded: 500 });
    expect(far).toMatchObject({ closed: 11, dropped: 2, overrun: 3 });
    expect(far.bufferFull > 0).toBe(speed !== 'max');
    expect(onWire).toBe(7 + 11 + 2 + 3);
  });
});
