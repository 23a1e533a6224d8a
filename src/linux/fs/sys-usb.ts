/**
 * The parents that an adapter has in sys/: a controller, its hub, the device and its interface.
 * Linux: drivers/usb/core/sysfs.c. They are only a description. The port is still a PXA UART.
 */
import type { UsbIdentity } from '../../abi/usb.js';
import type { ListedPort } from './appearance.js';
import { folder, folderOf, merged } from './folders.js';
import type { DirectoryNode, FsNode } from './node.js';
import { attribute, busDevice, type SysPath, ttyEntry } from './sys-files.js';

export const USB_CONTROLLER = 'ttyfs-usb';
/** Linux gives its own buses the numbers below 64. */
const BUS = 64;
const CONTROLLER_PATH = ['devices', 'platform', USB_CONTROLLER];
const HUB_PATH = [...CONTROLLER_PATH, `usb${BUS}`];
const ROOT_HUB: UsbIdentity = {
  vendorId: '1d6b',
  productId: '0002',
  serial: USB_CONTROLLER,
  manufacturer: 'ttyfs',
  product: 'Root hub',
  acm: false,
};

const SERIAL_DRIVERS = new Map([
  ['0403', 'ftdi_sio'],
  ['10c4', 'cp210x'],
  ['1a86', 'ch341-uart'],
  ['067b', 'pl2303'],
]);
const ALL_SERIAL_DRIVERS = [...SERIAL_DRIVERS.values(), 'generic'];

export type Adapter = ListedPort & { readonly usb: UsbIdentity };

export function isAdapter(port: ListedPort): port is Adapter {
  return port.usb !== undefined;
}

export function usbDriverOf({ acm, vendorId }: UsbIdentity): string {
  return acm ? 'cdc_acm' : (SERIAL_DRIVERS.get(vendorId) ?? 'generic');
}

/** Each line has a socket of its own on the hub, so a replug keeps its place. */
export function hubSocketOf({ tty }: Adapter): number {
  return tty.index + 1;
}

function interfacePath(adapter: Adapter): SysPath {
  const device = `${BUS}-${hubSocketOf(adapter)}`;
  return [...HUB_PATH, device, `${device}:1.0`];
}

/** The device that the tty belongs to: a modem's interface, or a usb-serial port below it. */
export function usbParentPath(adapter: Adapter): SysPath {
  return [...interfacePath(adapter), ...(adapter.usb.acm ? [] : [adapter.name])];
}

function attributes(
  values: Readonly<Record<string, string | number | null>>,
): Record<string, FsNode> {
  return Object.fromEntries(
    Object.entries(values).flatMap(([name, value]) =>
      value === null ? [] : [[name, attribute(value)]],
    ),
  );
}

function productCode({ vendorId, productId }: UsbIdentity): string {
  return `${[vendorId, productId].map((id) => parseInt(id, 16).toString(16)).join('/')}/100`;
}

function usbDevice(path: SysPath, usb: UsbIdentity, socket: number): Record<string, FsNode> {
  const { vendorId, productId, serial, manufacturer, product } = usb;
  return {
    ...busDevice(path, 'usb', 'usb', { DEVTYPE: 'usb_device', PRODUCT: productCode(usb) }),
    ...attributes({ idVendor: vendorId, idProduct: productId, serial, manufacturer, product }),
    ...attributes({ bcdDevice: '0100', bNumInterfaces: ' 1', speed: 12 }),
    ...attributes({ busnum: BUS, devnum: socket + 1, devpath: socket }),
  };
}

function interfaceFolder(adapter: Adapter): DirectoryNode {
  const { usb, name } = adapter;
  const [path, parent, driver] = [interfacePath(adapter), usbParentPath(adapter), usbDriverOf(usb)];
  const own = folder({
    ...busDevice(path, 'usb', driver, { DEVTYPE: 'usb_interface', PRODUCT: productCode(usb) }),
    ...attributes({ bInterfaceNumber: '00', bInterfaceClass: usb.acm ? '02' : 'ff' }),
  });
  const tty = ttyEntry(parent, adapter);
  if (usb.acm) return merged(own, tty);
  const port = folder({ ...busDevice(parent, 'usb-serial', driver), port_number: attribute(0) });
  return merged(own, folder({ [name]: merged(port, tty) }));
}

export function usbControllerFolder(adapters: () => Adapter[]): DirectoryNode {
  const devices = folderOf(
    adapters,
    (adapter) => interfacePath(adapter)[HUB_PATH.length],
    (adapter) => {
      const path = interfacePath(adapter);
      return folder({
        ...usbDevice(path.slice(0, -1), adapter.usb, hubSocketOf(adapter)),
        [path[path.length - 1]]: interfaceFolder(adapter),
      });
    },
  );
  return folder({
    ...busDevice(CONTROLLER_PATH, 'platform', undefined, {
      MODALIAS: `platform:${USB_CONTROLLER}`,
    }),
    [`usb${BUS}`]: merged(folder(usbDevice(HUB_PATH, ROOT_HUB, 0)), devices),
  });
}

/** The drivers of each bus that the links above lead to. */
export const USB_BUSES = {
  usb: ['usb', 'cdc_acm', ...ALL_SERIAL_DRIVERS],
  'usb-serial': ALL_SERIAL_DRIVERS,
};
