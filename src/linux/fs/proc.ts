/** proc/tty. Linux: fs/proc/proc_tty.c. */
import type { Kernel } from '../kernel/kernel.js';
import { tty_drivers, type TtyDriver } from '../tty/tty_driver.js';
import { folder, folderOf, readOnly } from './folders.js';
import type { DirectoryNode } from './node.js';

function show_tty_driver({ driver_name, name, major, minor_start, num, type }: TtyDriver): string {
  const minors = num > 1 ? `${minor_start}-${minor_start + num - 1}` : `${minor_start}`.padStart(7);
  const numbers = `${String(major).padStart(3)} ${minors}`;
  return `${driver_name.padEnd(20)} /dev/${name.padEnd(8)} ${numbers} ${type}\n`;
}

export function procFolder(kernel: Kernel): DirectoryNode {
  const drivers = (): TtyDriver[] => [...tty_drivers(kernel)];
  return folder({
    tty: folder({
      driver: folderOf(
        drivers,
        (driver) => driver.driver_name,
        (driver) => readOnly(() => driver.ops.proc_show(driver)),
        // Byte counts tell how long a password is.
        0o500,
      ),
      drivers: readOnly(() => drivers().map(show_tty_driver).join('')),
    }),
  });
}
