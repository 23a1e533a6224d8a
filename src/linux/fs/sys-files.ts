/** The files that every device's folder in sys/ is made of. Linux: drivers/base/core.c. */
import { type ListedPort, deviceNumber } from './appearance.js';
import { folder, folderOf, link, merged, nested, readOnly } from './folders.js';
import type { DirectoryNode, FsNode, SymlinkNode, TextNode } from './node.js';

/** The folders from sys/ down. */
export type SysPath = readonly string[];

/** Links are relative, so that they hold both in the mount and where it is shown at /sys. */
export function sysLink(from: SysPath, to: SysPath): SymlinkNode {
  let shared = 0;
  while (shared < to.length - 1 && from[shared] === to[shared]) shared++;
  return link('../'.repeat(from.length - shared) + to.slice(shared).join('/'));
}

export function attribute(value: string | number): TextNode {
  return readOnly(() => `${value}\n`);
}

export function uevent(variables: Readonly<Record<string, string | number>>): TextNode {
  return attribute(
    Object.entries(variables)
      .map(([name, value]) => `${name}=${value}`)
      .join('\n'),
  );
}

/** What the folder at `path` has as a device on `bus`. */
export function busDevice(
  path: SysPath,
  bus: string,
  driver: string | undefined,
  variables: Readonly<Record<string, string>> = {},
): Record<string, FsNode> {
  return {
    ...(driver && { driver: sysLink(path, ['bus', bus, 'drivers', driver]) }),
    subsystem: sysLink(path, ['bus', bus]),
    uevent: uevent({ ...(driver && { DRIVER: driver }), ...variables }),
  };
}

export function ttyPath(parent: SysPath, { name }: ListedPort): SysPath {
  return [...parent, 'tty', name];
}

/** What the folder at `path` has as a tty. An adapter has none of a UART's attributes. */
export function ttyFiles(path: SysPath, parent: SysPath, port: ListedPort): DirectoryNode {
  const { name, major, minor, usb, tty } = port;
  return merged(
    folder({
      dev: attribute(deviceNumber(port)),
      device: sysLink(path, parent),
      subsystem: sysLink(path, ['class', 'tty']),
      uevent: uevent({ MAJOR: major, MINOR: minor, DEVNAME: name }),
    }),
    folderOf(
      () => (usb ? [] : Object.keys(tty.attributes)),
      String,
      (key) => readOnly(tty.attributes[key]),
    ),
  );
}

/** The entry tty/ of the device at `parent`. */
export function ttyEntry(parent: SysPath, port: ListedPort): DirectoryNode {
  return nested(['tty', port.name], ttyFiles(ttyPath(parent, port), parent, port));
}
