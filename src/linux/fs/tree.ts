/** The mount's root: a node for each character device, as in devtmpfs, beside proc/ and sys/. */
import type { Cdev } from '../kernel/file.js';
import type { Kernel } from '../kernel/kernel.js';
import type { PlatformBus } from '../platform/bus.js';
import type { Listing } from './appearance.js';
import { folder, FOLDER_MODE, merged, unlisted } from './folders.js';
import type { Access, DeviceNode, DirectoryNode } from './node.js';
import { procFolder } from './proc.js';
import { sysFolder } from './sys.js';
import { VIEW_FOLDER, viewFolder } from './view.js';

export interface TreeSource {
  readonly kernel: Kernel;
  readonly platform: PlatformBus;
  /** The owner and mode that a new node gets. */
  readonly access: (name: string) => Access;
  readonly listing: Listing;
  /** Gives the text of the host's /proc/tty/drivers. */
  readonly hostDrivers: () => string;
  /** What the host adds to the root. */
  readonly extras?: DirectoryNode;
}

function deviceNodes({ kernel: { chrdevs }, access }: TreeSource): DirectoryNode {
  const nodes = new WeakMap<Cdev, DeviceNode>();
  return {
    kind: 'directory',
    mode: FOLDER_MODE,
    names: () => chrdevs.list().map(({ name }) => name),
    lookup(name) {
      const cdev = chrdevs.find(name);
      if (cdev && !nodes.has(cdev)) nodes.set(cdev, { kind: 'device', ...access(name), cdev });
      return cdev && nodes.get(cdev);
    },
  };
}

export function createTree(source: TreeSource): DirectoryNode {
  const { kernel, platform, listing, hostDrivers, extras = folder({}) } = source;
  return merged(
    deviceNodes(source),
    folder({ proc: procFolder(kernel), sys: sysFolder(platform, listing) }),
    unlisted({ [VIEW_FOLDER]: viewFolder(kernel, listing, hostDrivers) }),
    extras,
  );
}
