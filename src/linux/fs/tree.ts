/** The mount's root: a node for each character device, as in devtmpfs, beside proc/ and sys/. */
import type { Cdev } from '../kernel/file.js';
import type { Kernel } from '../kernel/kernel.js';
import type { PlatformBus } from '../platform/bus.js';
import { folder, FOLDER_MODE, merged } from './folders.js';
import type { Access, DeviceNode, DirectoryNode } from './node.js';
import { procFolder } from './proc.js';
import { sysFolder } from './sys.js';

export interface TreeSource {
  readonly kernel: Kernel;
  readonly platform: PlatformBus;
  /** The owner and mode that a new node gets. */
  readonly access: (name: string) => Access;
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
  const { kernel, platform, extras = folder({}) } = source;
  return merged(
    deviceNodes(source),
    folder({ proc: procFolder(kernel), sys: sysFolder(kernel, platform) }),
    extras,
  );
}
