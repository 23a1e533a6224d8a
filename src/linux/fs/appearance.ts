/** How a port appears to programs that list devices. Every file that describes one starts here. */
import type { UsbIdentity } from '../../abi/usb.js';
import type { TtyDevice } from '../tty/tty_driver.js';

export interface Appearance {
  /** In /dev and /sys/class/tty. An adapter's is not the name that its driver gave it. */
  readonly name: string;
  readonly major: number;
  readonly minor: number;
  readonly usb?: UsbIdentity;
  /** The host's own device for it, if it has one. */
  readonly hostPath?: string;
}

export interface ListedPort extends Appearance {
  readonly tty: TtyDevice;
}

export interface Listing {
  /** The ports that are present now. */
  ports(): ListedPort[];
  /** Whether any port, now or after a probe, may be an adapter. */
  readonly hasUsb: boolean;
}

export function deviceNumber({ major, minor }: Appearance): string {
  return `${major}:${minor}`;
}
