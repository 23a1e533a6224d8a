/** How an ioctl's argument travels between a real caller and the server. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mount, output, run } from '../support/mount.js';
import { client, FAST, HERE, scenario } from './client.js';

/** A page, and after it one that may not be touched. */
const FENCE = `
    pages = mmap.mmap(-1, 2 * mmap.PAGESIZE)
    start = ctypes.addressof(ctypes.c_char.from_buffer(pages))
    end = start + mmap.PAGESIZE
    c('mprotect', ctypes.c_void_p(end), mmap.PAGESIZE, 0)
    a = port(0)
    def ioctl(request, address):
        return c('ioctl', a, ctypes.c_ulong(request), ctypes.c_void_p(address))`;

test(
  "only the struct's own bytes are touched, and one byte too few is EFAULT",
  scenario(
    FAST,
    `${FENCE}
    for get, put, size in [
        (termios.TCGETS, termios.TCSETS, 36),
        (termios.TCGETA, termios.TCSETA, 18),
        (0x802C542A, 0x402C542B, 44),  # termios2
        (termios.TIOCMGET, termios.TIOCMSET, 4),
        (termios.TIOCGWINSZ, termios.TIOCSWINSZ, 8),
        (termios.TIOCGSERIAL, termios.TIOCSSERIAL, 72),
        (0x542E, 0x542F, 32),  # RS-485
        (termios.TIOCGICOUNT, None, 80),
    ]:
        pages[:mmap.PAGESIZE] = b'.' * mmap.PAGESIZE
        ioctl(get, end - size)
        equal(pages[:mmap.PAGESIZE - size], b'.' * (mmap.PAGESIZE - size))
        if put:
            ioctl(put, end - size)
            fails('EFAULT', ioctl, put, end - size + 1)
        fails('EFAULT', ioctl, get, end - size + 1)`,
  ),
);

test(
  'a wild or read-only pointer is EFAULT, and an unknown request ENOTTY',
  scenario(
    FAST,
    `${FENCE}
    c('mprotect', ctypes.c_void_p(start), mmap.PAGESIZE, mmap.PROT_READ)
    for address in (0, 1, start, 1 << 47, 1 << 63, 2 ** 64 - 2):
        fails('EFAULT', ioctl, termios.TCGETS, address)
    equal(pages[:36], bytes(36))
    for request in (0x54FF, 0x800454FF, 0x400454FF, 0xFFFF54FF):
        fails('ENOTTY', ioctl, request, ctypes.addressof(room := ctypes.create_string_buffer(1 << 14)))
    fails('ENOTTY', fcntl.ioctl, os.open('.', os.O_RDONLY), termios.TCGETS, bytes(36))`,
  ),
);

test(
  'a thread other than the first is reached, and an interrupted call has no later effect',
  scenario(
    ['--raw', '--baud', '2400'],
    `
    a = port(3)
    settings = bytearray(Background(fcntl.ioctl, a, termios.TCGETS, bytes(36)).result())
    before = bytes(settings)
    settings[0] ^= termios.ISTRIP
    os.write(a, bytes(4000))
    call = Background(c, 'ioctl', a, termios.TCSETSW, bytes(settings))
    equal(call.blocked().interrupt().result(), 'EINTR')
    termios.tcflush(a, termios.TCOFLUSH)
    termios.tcdrain(a)
    equal(fcntl.ioctl(a, termios.TCGETS, bytes(36)), before)`,
  ),
);

test('a 32-bit caller gets its own layouts, also on a port that is open already', async () => {
  const tty = await mount(FAST);
  const program = join(tty.work, 'caller32');
  await output(run(['gcc', '-m32', '-o', program, join(HERE, 'caller32.c')]));
  const stdout = await client(
    tty,
    `
    a, b = port(0), port(1)
    os.write(a, b'abc')
    print(sh('${program} ttyS1').decode(), end='')
    equal((fionread(b), termios.tcgetattr(b)[5]), (3, termios.B19200))`,
  );
  expect(stdout).toBe(`3 waiting, line 1, base 921600, ${'.'.repeat(16)}, Bad address\n`);
});
