/** USB serial adapters, as programs know them. Linux: Documentation/admin-guide/devices.txt. */

/** What an adapter says of itself. */
export interface UsbIdentity {
  /** Four hexadecimal digits in lower case. */
  readonly vendorId: string;
  readonly productId: string;
  readonly serial: string | null;
  readonly manufacturer: string | null;
  readonly product: string | null;
  /** It is a modem to Linux, as an Arduino is, and so is named ttyACM. */
  readonly acm: boolean;
}

/** The two kinds of node. */
export const USB_TTYS = {
  serial: { name: 'ttyUSB', major: 188, minors: 512, driver: 'usbserial' },
  acm: { name: 'ttyACM', major: 166, minors: 256, driver: 'acm' },
} as const;

export function usbTtyOf({ acm }: UsbIdentity): (typeof USB_TTYS)[keyof typeof USB_TTYS] {
  return USB_TTYS[acm ? 'acm' : 'serial'];
}

/**
 * The clock of a port that passes for an adapter. It divides into 250000, 1000000 and 3000000 baud
 * exactly, and into the standard rates from 300 to 921600 within 0.2%.
 */
export const USB_CLOCK_HZ = 192_000_000;
