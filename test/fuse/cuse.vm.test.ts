/** What `--transport cuse` has beyond the other transports. cuse-suites.vm.test.ts has the rest. */
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { bash, output, PYTHON, ROOT, run, STRANGER, tempDir } from '../support/mount.js';
import { TESTER, useGuest } from '../support/vm/guest.js';
import { client } from './client.js';

const CUSE = ['--transport', 'cuse', '--raw'];
const DEVICES = 'ls /dev /sys/class/cuse | grep ttyfs || true';

/** A static 32-bit program, which nothing can be preloaded into. It prints its port's rate. */
const staticProgram = join(tempDir(), 'speed');
beforeAll(async () => {
  const input = `
    #include <fcntl.h>
    #include <linux/serial.h>
    #include <stdio.h>
    #include <sys/ioctl.h>
    #include <unistd.h>
    int main(int count, char **arguments) {
      struct serial_struct info;
      int fd = open(arguments[1], O_RDWR | O_NOCTTY);
      if (ioctl(fd, TIOCGSERIAL, &info) < 0) return 1;
      printf("%s %d\\n", ttyname(fd), info.baud_base);
    }`;
  await output(run(['cc', '-static', '-m32', '-o', staticProgram, '-xc', '-'], { input }));
});

const guest = useGuest('newest');
const devices = async () => (await output(guest.sh(DEVICES))).split('\n').filter(Boolean);

test('an ordinary user is told to use sudo, and root of a module that is missing', async () => {
  const { stderr } = await guest.sh('ttyfs run --transport cuse true', { user: TESTER });
  expect(stderr).toMatch(/^ttyfs: --transport cuse .* needs root: use sudo\n$/);
  const script = 'mount -t tmpfs none /usr/lib/modules; ttyfs run --transport cuse true';
  const result = await guest.run(['unshare', '--mount', ...bash(script)]);
  expect(result.stderr).toMatch(
    /^ttyfs: \/dev\/cuse cannot be opened \(ENOENT\): install .*module/,
  );
});

describe('on one mount, made with sudo, where nobody has ptrace rights', () => {
  let tty;
  const asTester = { user: TESTER };

  beforeAll(async () => {
    await guest.sysctl('kernel.yama.ptrace_scope', 3);
    // This stands for a real device that has the first name.
    await output(guest.sh('mknod -m 640 /dev/ttyfs0 c 1 3; ! test -e /dev/cuse'));
    tty = await guest.mount(CUSE, {
      env: { SUDO_UID: `${TESTER.uid}`, SUDO_GID: `${TESTER.gid}` },
    });
    return () => tty.stop().then(() => guest.sh('rm /dev/ttyfs0'));
  });

  test('the module is loaded, and the banner and status show names that were free', async () => {
    expect(tty.server.stdout()).toContain(`${tty.path('ttyS0')} -> /dev/ttyfs1  null modem`);
    expect(tty.server.stdout()).not.toContain('Warning');
    const { ports } = JSON.parse(await output(tty.ttyfs(['status', '--json'])));
    expect(ports.map(({ device }) => device)).toEqual([1, 2, 3, 4].map((n) => `/dev/ttyfs${n}`));
    expect(await output(tty.sh('stat -c "%t:%T %a %U" /dev/ttyfs0'))).toBe('1:3 640 root\n');
  });

  test("a port is its owner's character device, also to a static program and behind sudo", async () => {
    const script = `stat -Lc '%F %a %U' tty/ttyS0
      env -i ${staticProgram} tty/ttyS0
      sudo stty -F tty/ttyS0 speed
      read -t 0.1 <tty/ttyS0 || echo $?`;
    expect(await output(tty.sh(script, asTester))).toBe(
      'character special file 600 tester\n/dev/ttyfs1 921600\n9600\n142\n',
    );
    expect((await tty.sh(': </dev/ttyfs1', { user: STRANGER })).stderr).toContain('denied');
  });

  test('a copy of the node works in other namespaces, as in a container', async () => {
    const script = `mkdir root; mknod root/port c $(stat -Lc '%Hr %Lr' tty/ttyS0)
      mount -t tmpfs none /mnt; cp -a root/port /mnt; stty -F /mnt/port speed`;
    expect(await output(tty.run(['unshare', '-mpfn', ...bash(script)]))).toBe('9600\n');
  });

  test("serial: refuses a copy of one of the board's own devices", async () => {
    const script = `mknod copy c $(stat -Lc '%Hr %Lr' tty/ttyS0); ttyfs wire ttyS3=serial:copy`;
    expect((await tty.sh(script)).stderr).toContain('is a port of this board');
  });

  test('FIONREAD is direct, and an argument that is out of reach gives EFAULT', () =>
    client(
      tty,
      `
      loop = port(2)
      os.write(loop, b'abc')
      until(lambda: fionread(loop) == 3)
      equal((os.read(loop, 1), fionread(loop)), (b'a', 2))
      for request in termios.TCGETS, termios.TCSETS, termios.FIONREAD:
          fails('EFAULT', c, 'ioctl', loop, request, None)`,
    ));

  test('a call cannot be restarted, and gives EINTR', () =>
    client(
      tty,
      `equal(Background(raw_read, port(3)).blocked().interrupt(restart=True).result(), 'EINTR')`,
    ));

  test("close waits for the drain, and a signal cuts that short; '>' waits for no writer", () =>
    client(
      tty,
      `
      far = port(1)
      sh('stty -F ttyS0 crtscts')
      rts = struct.pack('i', termios.TIOCM_RTS)
      for ending in 'drained', 'signalled':
          near = port(0)
          fcntl.ioctl(far, termios.TIOCMBIC, rts)
          os.write(near, b'last words')
          closing = Background(c, 'close', near).blocked()
          if ending == 'drained':
              fcntl.ioctl(far, termios.TIOCMBIS, rts)
              equal(read_exactly(far, 10), b'last words')
          else:
              closing.interrupt()
          equal(closing.result(), 0)

      near = port(0)
      writer = Background(os.write, near, bytes(20000)).blocked()
      sh(': > ttyS0; : >> ttyS0')
      assert writer.is_alive()
      writer.interrupt().result()
      termios.tcflush(near, termios.TCOFLUSH)`,
    ));

  test('remove takes the node away, and its name comes back once its last file is closed', () =>
    client(
      tty,
      `
      old = port(3)
      blocked = Background(os.read, old, 1).blocked()
      sh('ttyfs remove ttyS3')
      equal((blocked.result(), os.path.lexists('/dev/ttyfs4')), (b'', False))
      fails('EIO', os.write, old, b'x')
      os.close(old)
      sh('ttyfs probe ttyS3')
      equal(os.ttyname(port(3)), '/dev/ttyfs4')`,
    ));

  test('a second board takes other names, and under --dev they are /dev/ttyS0 and up', async () => {
    const script = `
      test /dev/ttyS0 -ef $TTYFS_DIR/ttyS0
      readlink $TTYFS_DIR/ttyS0
      ttyfs remove ttyS1; test ! -e /dev/ttyS1
      ttyfs probe ttyS4
      test /dev/ttyS4 -ef $TTYFS_DIR/ttyS4
      ${staticProgram} /dev/ttyS4`;
    const printed = await output(
      guest.run(['ttyfs', 'run', '--dev', ...CUSE, '--', ...bash(script)]),
    );
    expect(printed).toBe('/dev/ttyfs5\n/dev/ttyS4 921600\n');
  });
});

test('an adapter takes the first free name of its kind, and libraries list it under --dev', async () => {
  const inside = `readlink $TTYFS_DIR/ttyS1; ls /dev | grep -E '^tty(S|USB)' | xargs
    udevadm info -q property /dev/ttyUSB1 | grep ID_SERIAL_SHORT
    udevadm info -q name /dev/ttyS0; ${PYTHON} -m serial.tools.list_ports -q | xargs
    ttyfs remove /dev/ttyUSB1; ls /dev | grep -E '^(serial|tty(S|USB))'`;
  // This stands for a real adapter.
  const script = `mknod /dev/ttyUSB0 c 188 0; trap 'rm /dev/ttyUSB0' EXIT
    ttyfs run --transport cuse --dev --ports 2 --usb ttyS1=ftdi:A1 -- bash -e -c "$0"`;
  expect((await output(guest.run([...bash(script), inside]))).split('\n')).toEqual([
    '/dev/ttyUSB1',
    'ttyS0 ttyUSB1',
    'ID_SERIAL_SHORT=A1',
    'ttyS0',
    '/dev/ttyS0 /dev/ttyUSB1',
    'ttyS0',
    '',
  ]);
});

test('the library mounts 256 ports with it', async () => {
  const program = `
    import { readdirSync, statSync } from 'node:fs';
    const { mount } = await import('${ROOT}/dist/library/index.js');
    const board = await mount({ transport: 'cuse', ports: 256 });
    console.log(statSync(board.path('ttyS255')).isCharacterDevice(), readdirSync('/sys/class/cuse').length);
    await board.unmount();`;
  expect(await output(guest.run(['node', '--input-type=module'], { input: program }))).toBe(
    'true 256\n',
  );
  expect(await devices()).toEqual([]);
});

test('SIGKILL leaves no device, and no client stuck', async () => {
  const tty = await guest.mount(CUSE);
  const cat = tty.start(bash('exec <tty/ttyS0; echo open; exec cat'));
  await cat.waitFor('open');
  await tty.server.stop('SIGKILL');
  expect((await cat.exited).status).toBe(1);
  expect(await devices()).toEqual([]);
});
