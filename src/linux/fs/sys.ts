/**
 * sys/: the devices, and the tty class and the buses that link to them. Linux: drivers/base.
 *
 * `ttyfs run --dev` shows these very folders in /sys.
 */
import type { PlatformBus } from '../platform/bus.js';
import { dev_name, type PlatformDevice, type PlatformDriver } from '../platform/device.js';
import { deviceNumber, type ListedPort, type Listing } from './appearance.js';
import { folder, folderOf, live, merged, unlisted, writeOnly } from './folders.js';
import type { DirectoryNode, FsNode } from './node.js';
import {
  attribute,
  busDevice,
  sysLink,
  type SysPath,
  ttyEntry,
  ttyFiles,
  ttyPath,
} from './sys-files.js';
import {
  type Adapter,
  isAdapter,
  USB_BUSES,
  USB_CONTROLLER,
  usbControllerFolder,
  usbParentPath,
} from './sys-usb.js';

const PLATFORM = ['devices', 'platform'];
const TTY_CLASS = ['class', 'tty'];

/** A UART has a port device in between, and listers hide a tty whose parent is a platform device. */
function parentPath(port: ListedPort): SysPath {
  if (isAdapter(port)) return usbParentPath(port);
  return [...PLATFORM, `${port.tty.parent}`, `${port.tty.parent}:0.0`];
}

const nameOf = ({ name }: { name: string }): string => name;
const pathOf = (port: ListedPort): SysPath => ttyPath(parentPath(port), port);

/** A link to the folder of each item, in the folder at `path`. */
function links<T>(
  path: SysPath,
  items: () => Iterable<T>,
  nameOf: (item: T) => string,
  pathOf: (item: T) => SysPath,
): DirectoryNode {
  return folderOf(items, nameOf, (item) => sysLink(path, pathOf(item)));
}

function deviceLinks(path: SysPath, devices: () => Iterable<PlatformDevice>): DirectoryNode {
  return links(path, devices, dev_name, (device) => [...PLATFORM, dev_name(device)]);
}

function portDevice(path: SysPath): DirectoryNode {
  return folder(busDevice(path, 'serial-base', 'port', { DEVTYPE: 'port' }));
}

/** class/tty as Linux has it, and as `ttyfs run --dev` shows it. */
export function ttyClassLinks(listing: Listing): DirectoryNode {
  return links(TTY_CLASS, () => listing.ports(), nameOf, pathOf);
}

/** In the mount, a UART's entry holds its own device, so that class/tty can be bound alone. */
function ttyClassEntry(port: ListedPort): FsNode {
  if (isAdapter(port)) return sysLink(TTY_CLASS, pathOf(port));
  const name = `${port.tty.parent}:0.0`;
  const path = [...TTY_CLASS, port.name];
  const parent = [...path, name];
  return merged(ttyFiles(path, parent, port), unlisted({ [name]: portDevice(parent) }));
}

function deviceFolder(device: PlatformDevice, listing: Listing): DirectoryNode {
  const name = dev_name(device);
  const modalias = `platform:${device.name}`;
  const own = live(() =>
    folder({
      ...busDevice([...PLATFORM, name], 'platform', device.driver?.name, { MODALIAS: modalias }),
      modalias: attribute(modalias),
    }),
  );
  const ports = folderOf(
    () => listing.ports().filter(({ tty, usb }) => tty.parent === name && !usb),
    () => `${name}:0.0`,
    (port) => merged(portDevice(parentPath(port)), ttyEntry(parentPath(port), port)),
  );
  return merged(own, ports);
}

function driverFolder(bus: PlatformBus, driver: PlatformDriver): DirectoryNode {
  const deviceIn = (text: string): string => text.replace(/\n$/, '');
  return merged(
    folder({
      bind: writeOnly((text) => bus.driver_bind(driver.name, deviceIn(text))),
      unbind: writeOnly((text) => bus.driver_unbind(driver.name, deviceIn(text))),
    }),
    deviceLinks(['bus', 'platform', 'drivers', driver.name], () =>
      [...bus.devices.values()].filter((each) => each.driver === driver),
    ),
  );
}

/** A bus that only describes: its drivers are empty folders. */
function plainBus(drivers: readonly string[], devices = folder({})): DirectoryNode {
  return folder({
    devices,
    drivers: folderOf(
      () => drivers,
      String,
      () => folder({}),
    ),
  });
}

export function sysFolder(bus: PlatformBus, listing: Listing): DirectoryNode {
  const devices = (): Iterable<PlatformDevice> => bus.devices.values();
  const ports = (): ListedPort[] => listing.ports();
  const adapters = (): Adapter[] => ports().filter(isAdapter);
  const usbSerialPorts = links(
    ['bus', 'usb-serial', 'devices'],
    () => adapters().filter(({ usb }) => !usb.acm),
    nameOf,
    usbParentPath,
  );
  return folder({
    bus: folder({
      platform: folder({
        devices: deviceLinks(['bus', 'platform', 'devices'], devices),
        drivers: folderOf(
          () => bus.drivers.values(),
          nameOf,
          (driver) => driverFolder(bus, driver),
        ),
      }),
      'serial-base': plainBus(['port']),
      ...(listing.hasUsb && {
        usb: plainBus(USB_BUSES.usb),
        'usb-serial': plainBus(USB_BUSES['usb-serial'], usbSerialPorts),
      }),
    }),
    class: folder({ tty: folderOf(ports, nameOf, ttyClassEntry) }),
    dev: folder({ char: links(['dev', 'char'], ports, deviceNumber, pathOf) }),
    devices: folder({
      platform: merged(
        folderOf(devices, dev_name, (device) => deviceFolder(device, listing)),
        folder(listing.hasUsb ? { [USB_CONTROLLER]: usbControllerFolder(adapters) } : {}),
      ),
    }),
  });
}
