import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mount, ROOT } from '../../support/mount.js';
import { python, TRANSPORTS, until } from './support.js';

const LIMIT_MS = 240_000;

/**
 * ttyS0 streams at ttyS1, which is opened, read and written in every cycle. Meanwhile ttyS2 and
 * ttyS3 exchange random data, and check it.
 */
const cycles = (count: number) => `
  done, exchanges = threading.Event(), []
  a, c, d = open_node('ttyS0'), open_node('ttyS2'), open_node('ttyS3')
  def stream():
      while not done.is_set(): write(a, b'x' * 256)
  def listen():
      own = open_node('ttyS0')  # Under fuse-native a read holds up writes on its descriptor.
      while True: os.read(own, 4096)
  def exchange():
      while not done.is_set():
          data = os.urandom(500)
          write(c, data); exchanges.append(read(d, 500) == data)
  threads = [threading.Thread(target=job, daemon=True) for job in (stream, exchange)]
  for thread in threads: thread.start()
  threading.Thread(target=listen, daemon=True).start()
  ends = set()
  for _ in range(${count}):
      b = open_node('ttyS1')
      read(b, 1); write(b, b'y' * 100)
      control('remove', port='ttyS1')
      control('probe', port='ttyS1')
      ends.add((os.read(b, 1), failure(os.write, b, b'y')))
      os.close(b)
  done.set()
  for thread in threads: thread.join()
  report(ends=list(ends), intact=list(set(exchanges)))`;

it.each(TRANSPORTS)(
  '1,000 removes and probes under traffic leave nothing behind (%s)',
  async (transport) => {
    const wiring = ['--wire', 'ttyS0=ttyS1', '--wire', 'ttyS2=ttyS3'];
    const gauge = join(ROOT, 'test/server/control/memory-gauge.js');
    const board = await mount(['--raw', '--baud', '115200', '--transport', transport, ...wiring], {
      env: { NODE_OPTIONS: `--import=${JSON.stringify(gauge)}` },
    });
    const { server } = board;
    const descriptors = () => readdirSync(`/proc/${server.pid}/fd`).length;
    let readings = 0;
    async function memoryAfter(count: number) {
      const result = await python(board, cycles(count), LIMIT_MS);
      expect(result).toEqual({ ends: [['', 'EIO']], intact: [true] });
      const reading = new RegExp(`reading ${++readings}: (\\d+) bytes`);
      server.child.kill('SIGUSR2');
      await server.waitFor(reading);
      return Number(reading.exec(server.stderr())![1]);
    }

    // The first cycles load and compile the code.
    const memory = await memoryAfter(200);
    const open = descriptors();
    const growth = (await memoryAfter(1000)) - memory;
    // One leaked terminal would be more than 4 KiB.
    expect(growth / 1000).toBeLessThan(512);
    await until(() => descriptors() <= open);
    expect(server.stderr()).not.toContain('a bug');
  },
  LIMIT_MS,
);
