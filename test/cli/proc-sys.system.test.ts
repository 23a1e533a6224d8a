/** The mount's sys/ in the place of the machine's, in a private mount namespace. */
import { expect, test } from 'vitest';
import { bash, inUserWorld, mount, output, PYTHON } from '../support/mount.js';

test('pyserial finds the subsystem when only class/tty is bound in /sys', async () => {
  const board = await mount();
  const python =
    "from serial.tools.list_ports_linux import SysFS; print(SysFS('/dev/ttyS3').subsystem)";
  const script = `mount --bind tty/sys/class/tty /sys/class/tty; ${PYTHON} -c "${python}"`;
  expect(await output(board.run(inUserWorld(bash(script))))).toBe('serial-base\n');
});
