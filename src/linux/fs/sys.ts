/**
 * sys/: the tty class and the platform bus. Linux: drivers/base/class.c and bus.c.
 *
 * Linux makes class/tty/NAME a link into devices/. Here it is a folder that holds its own device,
 * so that class/tty still works when it alone is bound at /sys/class/tty.
 */
import type { Kernel } from '../kernel/kernel.js';
import type { PlatformBus } from '../platform/bus.js';
import { dev_name, type PlatformDevice, type PlatformDriver } from '../platform/device.js';
import { tty_drivers, type TtyDevice } from '../tty/tty_driver.js';
import { folder, folderOf, link, merged, readOnly, unlisted, writeOnly } from './folders.js';
import type { DirectoryNode, TextNode } from './node.js';

function uevent(variables: Readonly<Record<string, string | number>>): TextNode {
  const lines = Object.entries(variables).map(([name, value]) => `${name}=${value}\n`);
  return readOnly(() => lines.join(''));
}

/** Port listers want `device` to be a link, and hide a port whose subsystem is "platform". */
function parentEntries(parent: string): DirectoryNode {
  const name = `${parent}:0.0`;
  const port = folder({
    subsystem: link('../../../../bus/serial-base'),
    uevent: uevent({ DEVTYPE: 'port', DRIVER: 'port' }),
  });
  return merged(folder({ device: link(name) }), unlisted({ [name]: port }));
}

function ttyFolder({ driver, index, name, parent, attributes }: TtyDevice): DirectoryNode {
  const minor = driver.minor_start + index;
  return merged(
    folder({
      dev: readOnly(() => `${driver.major}:${minor}\n`),
      subsystem: link('../../../class/tty'),
      uevent: uevent({ MAJOR: driver.major, MINOR: minor, DEVNAME: name }),
    }),
    parent === undefined ? folder({}) : parentEntries(parent),
    folderOf(
      () => Object.keys(attributes),
      String,
      (key) => readOnly(attributes[key]),
    ),
  );
}

function deviceFolder({ name, driver }: PlatformDevice): DirectoryNode {
  const modalias = `platform:${name}`;
  return folder({
    ...(driver && { driver: link(`../../../bus/platform/drivers/${driver.name}`) }),
    modalias: readOnly(() => `${modalias}\n`),
    subsystem: link('../../../bus/platform'),
    uevent: uevent({ ...(driver && { DRIVER: driver.name }), MODALIAS: modalias }),
  });
}

function deviceLinks(devices: () => Iterable<PlatformDevice>, toSys: string): DirectoryNode {
  return folderOf(devices, dev_name, (device) =>
    link(`${toSys}/devices/platform/${dev_name(device)}`),
  );
}

function driverFolder(bus: PlatformBus, driver: PlatformDriver): DirectoryNode {
  const deviceIn = (text: string): string => text.replace(/\n$/, '');
  return merged(
    folder({
      bind: writeOnly((text) => bus.driver_bind(driver.name, deviceIn(text))),
      unbind: writeOnly((text) => bus.driver_unbind(driver.name, deviceIn(text))),
    }),
    deviceLinks(
      () => [...bus.devices.values()].filter((each) => each.driver === driver),
      '../../../..',
    ),
  );
}

export function sysFolder(kernel: Kernel, bus: PlatformBus): DirectoryNode {
  const ttys = (): TtyDevice[] =>
    [...tty_drivers(kernel)].flatMap(({ devices }) => devices.filter((each) => each !== undefined));
  const devices = (): Iterable<PlatformDevice> => bus.devices.values();
  return folder({
    bus: folder({
      platform: folder({
        devices: deviceLinks(devices, '../../..'),
        drivers: folderOf(
          () => bus.drivers.values(),
          ({ name }) => name,
          (driver) => driverFolder(bus, driver),
        ),
      }),
      'serial-base': folder({}),
    }),
    class: folder({ tty: folderOf(ttys, ({ name }) => name, ttyFolder) }),
    devices: folder({ platform: folderOf(devices, dev_name, deviceFolder) }),
  });
}
