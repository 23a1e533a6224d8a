/**
 * A seeded storm on a real mount. storm.py's clients open, close, read, write and make ioctls while
 * they are signalled and killed; this file injects faults, and pulls ports and cables.
 *
 * STORM_SEED fixes every choice, though not the host's scheduling. STORM_SECONDS is for each speed.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TtyfsError } from '../../src/base/errors.js';
import { ControlClient } from '../../src/server/control/client.js';
import { client, python } from '../fuse/client.js';
import { mount, output, PYTHON, ROOT, tempDir, TRANSPORT } from '../support/mount.js';

const SEED = Number(process.env.STORM_SEED ?? 1);
const SECONDS = Number(process.env.STORM_SECONDS ?? 3);
const LIMIT_MS = (SECONDS + 100 * Number(process.env.TTYFS_TEST_PATIENCE ?? 1)) * 1000;

const FAULTS = [
  'parity',
  'frame',
  'drop',
  'ring',
  'cts=off',
  'dcd=off',
  'dsr=on',
  'clear',
  'clear',
];
const HOTPLUG = [
  'remove',
  'probe',
  'probe',
  'suspend',
  'resume',
  'resume',
  'unwire',
  'wire',
  'wire',
];

/**
 * An overrun adds a byte to a raw port's input unless its settings say otherwise, and a probe resets
 * those, so a group that is counted has one or the other. Echo and noise put `wild` beyond counting.
 */
const GROUPS = [
  { ports: ['ttyS0', 'ttyS1'], events: [...FAULTS, 'overrun'], wild: false },
  { ports: ['ttyS2', 'ttyS3'], events: [...FAULTS, ...HOTPLUG], wild: false },
  { ports: ['ttyS4'], events: [...FAULTS, ...HOTPLUG], wild: false },
  {
    ports: ['ttyS5', 'ttyS6'],
    events: [...FAULTS, ...HOTPLUG, 'overrun', 'break', 'noise=0.01'],
    wild: true,
  },
];
const CALM_CABLE = ['ttyS7', 'ttyS8'];

const ECHO_RULES = `{ version: 1, rules: [{ when: { regex: '.' }, send: '$0' }] }`;
const ECHO_DEVICE = `export default (line) => line.on('data', (bytes) => line.write(bytes));`;

/** Each sends back what it gets. The devices share a process, and so do the programs. */
async function farEndGroups() {
  const dir = tempDir();
  writeFileSync(join(dir, 'echo.yaml'), ECHO_RULES);
  writeFileSync(join(dir, 'echo.mjs'), ECHO_DEVICE);
  const other = await mount(['--speed', 'max', '--wire', 'ttyS0=loop'], { timeoutMs: LIMIT_MS });
  const device = `device:${dir}/echo.mjs`;
  const fars = [`rules:${dir}/echo.yaml`, 'pipe:cat', 'pipe:cat', device, device];
  return [...fars, `serial:${other.dir}/ttyS0`].map((far, index) => ({
    ports: [`ttyS${9 + index}`],
    far,
    events: [...FAULTS, ...HOTPLUG, 'overrun', 'break'],
    wild: true,
  }));
}

type Group = { ports: string[]; far?: string; events?: string[]; wild?: boolean };

const farOf = ({ ports, far }: Group) => far ?? ports[1] ?? 'loop';

/** Uses the calm cable until its standard input ends. No signal hides a lost wake-up from it. */
const BYSTANDER = `
  a, b, rng = port(7), port(8), random.Random(${SEED})
  while not readable(0):
      exchange((a, a), (b, b), rng.randbytes(rng.randint(1, 9000)))`;

/** An event that does not fit the port's state is refused, which is as good. */
async function cause(control: ControlClient, event: string, port: string, group: Group) {
  try {
    if (event === 'wire') await control.wire(group.ports[0], farOf(group));
    else if (HOTPLUG.includes(event)) await control[event](port);
    else await control.inject(port, event);
  } catch (error) {
    if (!(error instanceof TtyfsError)) throw error;
  }
}

async function disturb(control: ControlClient, groups: Group[], until: Promise<unknown>) {
  let over = false;
  void until.catch(() => undefined).then(() => (over = true));
  const choices = groups.flatMap((group) =>
    group.ports.flatMap((port) => group.events.map((event) => [event, port, group] as const)),
  );
  const pick = fc.noBias(fc.constantFrom(...choices));
  const script = fc.sample(pick, { seed: SEED, numRuns: SECONDS * 200 });
  for (let step = 0; !over; step++) {
    await cause(control, ...script[step % script.length]);
    await sleep(5);
  }
}

const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

test.each(['1', 'max'])(
  `a storm with seed ${SEED} at speed %s leaves no client stuck and no byte uncounted`,
  async (speed) => {
    const timeoutMs = LIMIT_MS;
    // CUSE is tested in the virtual machine, where each wiring of these would start Node for seconds.
    const farEnds = TRANSPORT === 'cuse' ? [] : await farEndGroups();
    const groups: Group[] = [...GROUPS, ...farEnds];
    const wiring = [...groups, { ports: CALM_CABLE }].map(
      (it) => `--wire=${it.ports[0]}=${farOf(it)}`,
    );
    const options = ['--ports', '15', '--raw', '--baud', '921600', '--speed', speed, ...wiring];
    const tty = await mount(options, { timeoutMs });
    const control = await ControlClient.find(tty.dir);
    await output(tty.sh('for n in 0 1; do stty -F tty/ttyS$n ignbrk ignpar; done'));

    const bystander = tty.start(python(BYSTANDER), { timeoutMs });
    const script = [PYTHON, '-IB', join(ROOT, 'test/storm/storm.py')];
    const storm = output(
      tty.run([...script, `${SEED}`, `${SECONDS}`, JSON.stringify(groups)], { timeoutMs }),
    );
    await disturb(control, groups, storm);
    const tallies = JSON.parse(await storm);
    bystander.child.stdin.end();
    await output(bystander.exited);

    // Without a hangup, the last closes must finish by themselves once their way is clear.
    for (const group of groups) {
      for (const port of group.ports) {
        const events = group.wild ? ['remove', 'probe'] : ['probe', 'resume'];
        if (group.far) events.unshift('unwire'); // A new one has nothing left to send back.
        for (const event of [...events, 'wire', 'clear', 'cts=on'])
          await cause(control, event, port, group);
      }
    }
    const status = async () => JSON.parse(await output(tty.ttyfs(['status', '--json']))).ports;
    const busy = ({ openers, queued }) => openers.length + queued.input + queued.output > 0;
    await expect.poll(async () => (await status()).filter(busy), { timeout: 20_000 }).toEqual([]);

    const all = await status();
    for (const { ports, wild, read, written } of tallies) {
      if (wild) continue;
      const own = all.filter(({ name }) => ports.includes(name));
      const lost = sum(own.flatMap((port) => Object.values<number>(port.lost)));
      if (process.env.STORM_SECONDS) console.log(ports.join(), { written, read, lost });
      expect(read + lost, JSON.stringify({ written, read, own })).toBe(written);
    }

    await client(
      tty,
      `
      for cable in ${JSON.stringify(groups.map(({ ports }) => ports))}:
          fds = [os.open(name, os.O_RDWR | os.O_NONBLOCK) for name in cable]
          os.write(fds[0], b'alive')
          os.set_blocking(fds[-1], True)
          equal(read_exactly(fds[-1], 5), b'alive')`,
    );
    const { status: exitStatus, stderr } = await tty.stop();
    expect(exitStatus).toBe(0);
    expect(stderr).not.toMatch(/is unplugged: (the device|its process|it broke)/);
  },
  LIMIT_MS,
);
