/** The mounted tree as a transport sees it: folders, links, small text files and device nodes. */
import type { Cdev } from '../kernel/file.js';

export interface DirectoryNode {
  readonly kind: 'directory';
  readonly mode: number;
  /** The names in it now. They change as ports come and go. */
  names(): string[];
  /** A device keeps its node object for as long as it exists; other nodes may be made anew. */
  lookup(name: string): FsNode | undefined;
}

export interface SymlinkNode {
  readonly kind: 'symlink';
  readonly target: string;
}

/** A file in the manner of /proc and /sys. Both members may throw `Errno`. */
export interface TextNode {
  readonly kind: 'text';
  readonly mode: number;
  /** The length in bytes, of a text that never changes. A shell reads no more of a script. */
  readonly size?: number;
  /** The whole content, taken once for each open. */
  show?(): string;
  /** Acts on what one write(2) carried. */
  store?(text: string): void;
}

/** Who may open a device. chmod and chown change it. */
export interface Access {
  /** The permission bits. */
  mode: number;
  uid: number;
  gid: number;
}

export interface DeviceNode extends Access {
  readonly kind: 'device';
  readonly cdev: Cdev;
}

export type FsNode = DirectoryNode | SymlinkNode | TextNode | DeviceNode;
