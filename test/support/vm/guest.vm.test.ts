import { expect, test } from 'vitest';
import { output } from '../mount.js';
import { TESTER, useGuest } from './guest.js';

const guest = useGuest();

test("the guest runs Debian's kernel, with Yama and no network device", async () => {
  const script = 'grep -o Debian /proc/version | head -1; ls /proc/sys/kernel/yama /sys/class/net';
  expect(await output(guest.sh(script))).toBe(
    'Debian\n/proc/sys/kernel/yama:\nptrace_scope\n\n/sys/class/net:\nlo\n',
  );
});

test('an ordinary user mounts, and has sudo', async () => {
  const mounted = await guest.mount(['--raw'], { user: TESTER });
  const script = 'exec 3<>tty/ttyS2; id -un >&3; sudo id -un >&3; head -2 <&3';
  expect(await output(mounted.sh(script))).toBe('tester\nroot\n');
});
