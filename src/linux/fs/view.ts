/**
 * What `ttyfs run --dev` shows besides the mount's sys/ and proc/tty/driver, each at its place from the root.
 * src/native/launcher/dev-view.c puts it there.
 */
import type { Kernel } from '../kernel/kernel.js';
import { deviceNumber, type Listing } from './appearance.js';
import { folder, folderOf, link, live, merged, nested, readOnly } from './folders.js';
import type { DirectoryNode } from './node.js';
import { driversForListers } from './proc.js';
import { isAdapter } from './sys-usb.js';
import { ttyClassLinks } from './sys.js';
import { serialLinks, udevEntry } from './udev.js';

/** In the mount's root, and hidden from its listing. */
export const VIEW_FOLDER = '.view';

/** Each link leads to the node that is to be bound at its name. */
function nodeLinks(listing: Listing): DirectoryNode {
  return live(() => {
    const entries = listing.ports().flatMap(({ name, hostPath, tty }) => {
      // The mount's own link to a host's device must work in the view too.
      const names = hostPath ? [name, hostPath.slice('/dev/'.length)] : [name];
      return names.map((each) => [each, link(hostPath ?? `../../${tty.name}`)] as const);
    });
    return folder(Object.fromEntries(entries));
  });
}

/** As on Linux, /dev/serial exists only while an adapter does. */
function serialFolder(listing: Listing): DirectoryNode {
  const links = (kind: 'by-id' | 'by-path'): DirectoryNode =>
    live(() => {
      const adapters = listing.ports().filter(isAdapter);
      return folder(
        Object.fromEntries(
          adapters.map((each) => [serialLinks(each)[kind], link(`../../${each.name}`)]),
        ),
      );
    });
  const serial = folder({ 'by-id': links('by-id'), 'by-path': links('by-path') });
  return live(() => folder(listing.ports().some(isAdapter) ? { serial } : {}));
}

/** `hostDrivers` gives the text of the host's /proc/tty/drivers. */
export function viewFolder(
  kernel: Kernel,
  listing: Listing,
  hostDrivers: () => string,
): DirectoryNode {
  const udevData = folderOf(
    () => listing.ports(),
    (port) => `c${deviceNumber(port)}`,
    (port) => readOnly(() => udevEntry(port)),
  );
  return merged(
    folder({ dev: merged(nodeLinks(listing), serialFolder(listing)) }),
    nested(
      ['proc', 'tty', 'drivers'],
      readOnly(() => driversForListers(kernel, listing, hostDrivers())),
    ),
    nested(['sys', 'class', 'tty'], ttyClassLinks(listing)),
    nested(['run', 'udev', 'data'], udevData),
  );
}
