/** proc/tty. Linux: fs/proc/proc_tty.c. */
import { USB_TTYS } from '../../abi/usb.js';
import type { Kernel } from '../kernel/kernel.js';
import { tty_drivers, type TtyDriver } from '../tty/tty_driver.js';
import type { Listing } from './appearance.js';
import { folder, folderOf, readOnly } from './folders.js';
import type { DirectoryNode } from './node.js';

type Row = Pick<TtyDriver, 'driver_name' | 'name' | 'major' | 'minor_start' | 'num' | 'type'>;

function show_tty_driver({ driver_name, name, major, minor_start, num, type }: Row): string {
  const minors = num > 1 ? `${minor_start}-${minor_start + num - 1}` : `${minor_start}`.padStart(7);
  const numbers = `${String(major).padStart(3)} ${minors}`;
  return `${driver_name.padEnd(20)} /dev/${name.padEnd(8)} ${numbers} ${type}\n`;
}

/**
 * The host's table, with our serial drivers in place of its own. Chromium lists only the ports that
 * a row covers, and cannot read a driver's name that has a space in it.
 */
export function driversForListers(kernel: Kernel, listing: Listing, hostDrivers: string): string {
  const majors = new Set(listing.ports().flatMap(({ major, hostPath }) => (hostPath ? major : [])));
  const rows = [
    ...[...tty_drivers(kernel)].map((driver) => ({ ...driver, driver_name: driver.type })),
    ...[...majors].map((major) => ({
      driver_name: 'cuse',
      name: 'ttyfs',
      major,
      minor_start: 0,
      num: 2 ** 20,
    })),
    ...(listing.hasUsb ? Object.values(USB_TTYS) : []).map(({ driver, name, major, minors }) => ({
      driver_name: driver,
      name,
      major,
      minor_start: 0,
      num: minors,
    })),
  ];
  const ours = rows.map((row) => show_tty_driver({ ...row, type: 'serial' }));
  return hostDrivers.replace(/^.* serial\n/gm, '') + ours.join('');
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
