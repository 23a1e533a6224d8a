/** FIONREAD, which the kernel answers from the size of the file. */
import { expect, test } from 'vitest';
import { mount } from '../support/mount.js';
import { client, FAST, scenario } from './client.js';
import { mountRigged } from './rigged.js';

test.each([
  ['a write', `os.write(b, bytes(999))`],
  ['a >', `sh('echo hello > ttyS1')`],
  ['a >>', `sh('echo hello >> ttyS1; echo again >> ttyS1')`],
  ['a stat', `equal((os.stat('ttyS1').st_size, os.fstat(b).st_size), (0, 0))`],
  ['ls -l', `equal(sh('ls -l ttyS1').split()[4], b'0')`],
  ['chmod and touch', `sh('chmod 700 ttyS1; touch ttyS1')`],
  ['another open and close', `os.close(port(1))`],
])('is exact after %s', (_name, action) =>
  scenario(
    FAST,
    `
    a, b = port(0), port(1)
    for count in (0, 1, 3, 7):
        os.write(a, bytes(count - fionread(b)))
        equal(fionread(b), count)
        ${action}
        equal(fionread(b), count)
        os.write(b, b'x')
        equal(fionread(b), count)
    equal((len(os.read(b, 2)), fionread(b)), (2, 5))
    termios.tcflush(b, termios.TCIFLUSH)
    equal(fionread(b), 0)`,
  )(),
);

test(
  'is exact after sendfile and splice, which move the position of their file',
  scenario(
    FAST,
    `
    loop, source = port(2), os.memfd_create('source')
    os.write(source, bytes(10))
    os.write(loop, b'abc')
    equal((os.sendfile(loop, source, 0, 10), fionread(loop)), (10, 13))
    equal((len(os.read(loop, 99)), fionread(loop)), (13, 0))
    out, into = os.pipe()
    os.write(into, bytes(5))
    equal((os.splice(out, loop, 5), fionread(loop)), (5, 5))
    fails('EINVAL', os.splice, loop, into, 5)
    os.write(loop, b'abc')
    sh('chmod 700 ttyS2')
    equal(fionread(loop), 8)

    writer = port(2, os.O_WRONLY)
    equal((os.sendfile(writer, source, 0, 2), fionread(loop)), (2, 10))
    reader = port(2, os.O_RDONLY)
    equal(fionread(reader), 10)
    os.close(reader)
    until(lambda: fionread(loop) == 10)`,
  ),
);

test(
  'is exact after a second sendfile, on a file that has used up its looks',
  scenario(
    FAST,
    `
    loop, source = port(2), os.memfd_create('source')
    os.write(source, bytes(10))
    for _ in range(20):
        os.write(loop, b'a')
    for _ in range(2):
        os.sendfile(loop, source, 0, 10)
    equal(fionread(loop), 40)`,
  ),
);

test(
  'counts whole lines on a cooked port, and starts at 0 after the last close',
  scenario(
    FAST,
    `
    a, b = port(0), port(1)
    sh('stty -F ttyS1 icanon')
    os.write(a, b'one\\ntw')
    equal(fionread(b), 4)
    sh('stty -F ttyS1 -icanon')
    equal(fionread(b), 6)
    os.close(b)
    equal(fionread(port(1)), 0)`,
  ),
);

test(
  'rises on a paced line with no call to the server, and is there when poll returns',
  scenario(
    ['--raw'],
    `
    a, b = port(0), port(1)
    os.write(a, bytes(20))
    until(lambda: fionread(b) == 20)
    for _ in range(20):
        os.read(b, 99)
        os.write(a, b'x')
        assert readable(b, None)
        equal(fionread(b), 1)`,
  ),
);

const RANDOM_WALK = `
  a, b, count, rng = port(0), port(1), 0, random.Random(1)
  for _ in range(2000):
      size = rng.randint(1, 50)
      if count < 3000 and rng.random() < 0.5:
          count += os.write(a, bytes(size))
      elif count:
          count -= len(os.read(b, size))
      CHECK`;

test(
  'stays exact while another process looks the node up, opens it and writes to it',
  scenario(
    FAST,
    `
  keeper = port(1)
  if not (child := os.fork()):
      c('prctl', 1, signal.SIGKILL)  # PR_SET_PDEATHSIG
      for flags in [os.O_WRONLY, os.O_WRONLY | os.O_APPEND] * 50000:
          equal(os.stat('ttyS1').st_size, 0)
          fd = port(1, flags)
          os.write(fd, b'x')
          os.close(fd)
  ${RANDOM_WALK.replace('CHECK', 'equal(fionread(b), count)')}
  equal(os.waitpid(child, os.WNOHANG), (0, 0))`,
  ),
);

test('starts its epochs over before they run out', async () => {
  const sizes = await client(
    await mountRigged({ epochsPerRenewal: 250 }),
    `${RANDOM_WALK.replace('CHECK', 'until(lambda: fionread(b) == count)')}
  until(lambda: int(sh('stat --cached=always -c %s ttyS1')) >> 32 < 1000)
  print(int(sh('stat --cached=always -c %s ttyS1')) % 2 ** 32 == count)`,
  );
  expect(sizes).toBe('True\n');
});

test('under ulimit -f a > works, and the log explains why a >> does not', async () => {
  const tty = await mount(FAST);
  await client(
    tty,
    `
    b = port(1)
    sh('ulimit -f 1; echo hello > ttyS0')
    equal(os.read(b, 9), b'hello\\n')
    append = subprocess.run(['bash', '-c', 'ulimit -c 0 -f 1; echo hello >> ttyS0'])
    equal(append.returncode, -signal.SIGXFSZ)`,
  );
  await tty.server.waitFor(/ulimit -f.*use '>'/);
});
