/** agetty, login and a shell on a port, and the preload library's part on a CUSE device. */
import { beforeAll, expect, test } from 'vitest';
import { output } from '../support/mount.js';
import { TESTER, useGuest } from '../support/vm/guest.js';
import { python } from './python.js';
import { PORTS, SCRIPTS } from './terminal-scripts.js';

const PASSWORD = 'over-the-wire';

const guest = useGuest('newest');
beforeAll(async () => {
  await output(guest.sh(`echo ${TESTER.name}:${PASSWORD} | chpasswd --crypt-method SHA256`));
});

const underRun = (...options: string[]) =>
  python({ run: (argv, own) => guest.run(['ttyfs', 'run', ...options, '--', ...argv], own) });

test.each(['direct', 'cuse'])('on %s, a user logs in, uses ^C and hangs up', async (transport) => {
  expect(
    await underRun('--dev', '--transport', transport)`
      assert os.path.samefile("/dev/ttyS1", path(1))
      far = port(0, "115200 raw -echo")
      getty = subprocess.Popen("setsid agetty -L=never ttyS1 115200 dumb".split())
      def answer(typed, end=b"$ "):
          os.write(far, typed)
          return read_until(far, end).decode().splitlines()
      answer(b"", b"login: ")
      answer(b"${TESTER.name}\r", b"Password: ")
      answer(b"${PASSWORD}\r")
      show(answer(b"stat -Lc %U /dev/ttyS1\r")[1])

      def start_job():
          answer(b"dd bs=1 conv=ucase\r", b"\n")
          answer(b"a\r", b"A\r\n")
      start_job()
      answer(b"\x03")
      show(answer(b"echo $?\r")[1])

      # login has taken the preload library out of the environment.
      answer(f". {os.environ['TTYFS_DIR']}/activate\r".encode())
      show(answer(b"sh -c 'echo here >/dev/tty' >/dev/null\r")[1])

      def session():
          listed = subprocess.run(["ps", "-o", "s=,comm=", "-s", str(getty.pid)], capture_output=True, text=True)
          return [line[2:] for line in listed.stdout.splitlines() if line[0] != "Z"]
      start_job()
      show(session())
      os.close(far)
      getty.wait()
      until(lambda: not session())`,
  ).toEqual([TESTER.name, '130', 'here', ['login', 'bash', 'dd']]);
});

test('a CUSE device has SIGIO and the controlling terminal, as a pty does', async () => {
  const tty = await guest.mount(['--transport', 'cuse', '--raw']);
  const py = python(tty, { activated: true });
  for (const [title, [script, shown]] of Object.entries(SCRIPTS))
    expect(await py`${PORTS}${script}`, title).toEqual(shown);
  await tty.stop();
});
