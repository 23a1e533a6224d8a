/** What udev would make of a port: its links in /dev/serial, and its entry in /run/udev/data. */
import type { ListedPort } from './appearance.js';
import { type Adapter, hubSocketOf, isAdapter, USB_CONTROLLER, usbDriverOf } from './sys-usb.js';

/** All but these are unsafe in a device's name. */
const UNSAFE = /[^\w#+\-.:=@\u00a0-\u{10ffff}]/gu;
/** Three of these, and what joins them, fit in a file's name. */
const MAX_PART_BYTES = 72;

function utf8Length(char: string): number {
  return 1 + [0x80, 0x800, 0x10000].filter((first) => (char.codePointAt(0) ?? 0) >= first).length;
}

/** `text` as a part of a file's name. */
function safe(text: string): string {
  const chars = [...text.trim().replace(/\s+/g, '_').replace(UNSAFE, '_')];
  let bytes = 0;
  return chars.filter((char) => (bytes += utf8Length(char)) <= MAX_PART_BYTES).join('');
}

/** `text` with nothing lost. */
function encoded(text: string): string {
  return text.replace(UNSAFE, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function usbProperties({ usb }: Adapter): Record<string, string> {
  const vendor = usb.manufacturer ?? usb.vendorId;
  const model = usb.product ?? usb.productId;
  return {
    VENDOR: safe(vendor),
    VENDOR_ENC: encoded(vendor),
    VENDOR_ID: usb.vendorId,
    MODEL: safe(model),
    MODEL_ENC: encoded(model),
    MODEL_ID: usb.productId,
    SERIAL: [vendor, model, usb.serial]
      .flatMap((part) => (part === null ? [] : safe(part)))
      .join('_'),
    ...(usb.serial !== null && { SERIAL_SHORT: safe(usb.serial) }),
    TYPE: 'generic',
  };
}

function pathId(adapter: Adapter): string {
  return `platform-${USB_CONTROLLER}-usb-0:${hubSocketOf(adapter)}:1.0`;
}

/** The name of its link in each folder of /dev/serial. */
export function serialLinks(adapter: Adapter): Record<'by-id' | 'by-path', string> {
  const port = adapter.usb.acm ? '' : '-port0';
  return {
    'by-id': `usb-${usbProperties(adapter).SERIAL}-if00${port}`,
    'by-path': `${pathId(adapter)}${port}`,
  };
}

function adapterLines(adapter: Adapter): string[] {
  const properties = Object.entries(usbProperties(adapter));
  return [
    ...Object.entries(serialLinks(adapter)).map(([kind, name]) => `S:serial/${kind}/${name}`),
    'E:ID_BUS=usb',
    // Newer versions of udev give each under both names.
    ...['ID', 'ID_USB'].flatMap((prefix) =>
      properties.map(([key, value]) => `E:${prefix}_${key}=${value}`),
    ),
    'E:ID_USB_INTERFACE_NUM=00',
    `E:ID_USB_DRIVER=${usbDriverOf(adapter.usb)}`,
    `E:ID_PATH=${pathId(adapter)}`,
  ];
}

/** I is the time at which udev had finished with the device, and V the version of the format. */
export function udevEntry(port: ListedPort): string {
  return [...(isAdapter(port) ? adapterLines(port) : []), 'I:1', 'V:1', ''].join('\n');
}
