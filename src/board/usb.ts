/** A port's identity as a USB adapter, from the ways in which people write one. */
import type { UsbIdentity } from '../abi/usb.js';
import { printable, quoted, TtyfsError } from '../base/errors.js';

/** Either `id` alone, or with what should differ from that adapter. */
export type UsbAdapter =
  | string
  | {
      /** `VID:PID` in hexadecimal, or ftdi, cp210x, ch340 or arduino. `:SERIAL` may follow. */
      readonly id: string;
      readonly serial?: string;
      readonly manufacturer?: string;
      readonly product?: string;
      /** Names it ttyACM, and not ttyUSB. */
      readonly acm?: boolean;
    };

/** A string descriptor holds no more. */
const MAX_TEXT = 126;

// prettier-ignore
const KNOWN = [
  { name: 'ftdi', id: '0403:6001', manufacturer: 'FTDI', product: 'FT232R USB UART', hasSerial: true },
  { name: 'cp210x', id: '10c4:ea60', manufacturer: 'Silicon Labs', product: 'CP2102 USB to UART Bridge Controller', hasSerial: true },
  { name: 'ch340', id: '1a86:7523', product: 'USB Serial' },
  { name: 'arduino', id: '2341:0043', manufacturer: 'Arduino (www.arduino.cc)', hasSerial: true, acm: true },
];

export const USB_IDS = `VID:PID[:SERIAL] such as 0403:6001, or one of ${KNOWN.map(({ name }) => name).join(', ')}`;

function checked(what: string, text: string | undefined): string | null {
  if (text === undefined) return null;
  if (text.trim() !== '' && text.length <= MAX_TEXT && printable(text) === text) return text;
  throw new TtyfsError(
    `${quoted(text)} cannot be an adapter's ${what}; give 1 to ${MAX_TEXT} printable characters`,
  );
}

/** An adapter that is asked for by name gets a serial number of its own, made from `line`. */
export function usbIdentity(adapter: UsbAdapter, line: number): UsbIdentity {
  const given = typeof adapter === 'string' ? { id: adapter } : adapter;
  const [, vendor, product, name, serial] =
    /^(?:(?:0x)?([\da-f]{4}):(?:0x)?([\da-f]{4})|(\w+))(?::(.*))?$/is.exec(given.id) ?? [];
  const numbers = vendor && `${vendor}:${product}`.toLowerCase();
  const known = KNOWN.find((each) => each.id === numbers || each.name === name?.toLowerCase());
  const id = known?.id ?? numbers;
  if (!id) throw new TtyfsError(`${quoted(given.id)} is not a USB adapter; give ${USB_IDS}`);

  const [vendorId, productId] = id.split(':');
  const ownSerial = name && known?.hasSerial ? `TTYFS${`${line}`.padStart(3, '0')}` : undefined;
  return {
    vendorId,
    productId,
    serial: checked('serial number', given.serial ?? serial ?? ownSerial),
    manufacturer: checked('manufacturer', given.manufacturer ?? known?.manufacturer),
    product: checked('product', given.product ?? known?.product),
    acm: given.acm ?? known?.acm ?? false,
  };
}
