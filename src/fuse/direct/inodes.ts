/** The nodes that the kernel knows by number. Linux: fs/inode.c. */
import { errno } from '../../abi/errno.js';
import type { DirectoryNode, FsNode } from '../../linux/fs/node.js';
import { FUSE_ROOT_ID } from '../core/protocol.js';
import type { DeviceState } from '../core/session.js';
import type { CountPublisher } from './fionread.js';

export interface MountedDevice extends DeviceState {
  readonly publisher: CountPublisher;
}

export class Inode {
  readonly id: number;
  readonly parent: Inode | undefined;
  readonly name: string;
  readonly children = new Map<string, Inode>();
  node: FsNode;
  /** How often the kernel was given the number, less how often it has forgotten it. */
  lookups = 0;
  /** Set for a device once it is needed. */
  device: MountedDevice | undefined;

  constructor(id: number, node: FsNode, parent?: Inode, name = '') {
    this.id = id;
    this.node = node;
    this.parent = parent;
    this.name = name;
  }

  /** Below the mount point. */
  get path(): string {
    return this.parent ? `${this.parent.path}/${this.name}` : '';
  }
}

/** A port that is probed again is another file, while the tree may remake other nodes at will. */
function isSameFile(known: FsNode, found: FsNode): boolean {
  return known.kind === 'device' ? known === found : known.kind === found.kind;
}

export class Inodes {
  readonly #byId = new Map<number, Inode>();
  #lastId = FUSE_ROOT_ID;

  constructor(root: DirectoryNode) {
    this.#byId.set(FUSE_ROOT_ID, new Inode(FUSE_ROOT_ID, root));
  }

  get(id: number): Inode {
    const inode = this.#byId.get(id);
    if (!inode) throw errno('ESTALE');
    return inode;
  }

  /** Counts one lookup of the result. */
  lookup(parent: Inode, name: string): Inode {
    if (parent.node.kind !== 'directory') throw errno('ENOTDIR');
    const node = parent.node.lookup(name);
    if (!node) throw errno('ENOENT');
    let inode = parent.children.get(name);
    if (!inode || !isSameFile(inode.node, node)) {
      inode = new Inode(++this.#lastId, node, parent, name);
      parent.children.set(name, inode);
      this.#byId.set(inode.id, inode);
    }
    inode.node = node;
    inode.lookups++;
    return inode;
  }

  forget(id: number, lookups: number): void {
    const inode = this.#byId.get(id);
    if (!inode?.parent) return;
    inode.lookups -= lookups;
    if (inode.lookups > 0) return;
    this.#byId.delete(id);
    const siblings = inode.parent.children;
    if (siblings.get(inode.name) === inode) siblings.delete(inode.name);
  }
}
