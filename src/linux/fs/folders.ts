/** Makers of the tree's nodes. Folders hold nothing: they ask the kernel's state at each look. */
import type { DirectoryNode, FsNode, SymlinkNode, TextNode } from './node.js';

export const FOLDER_MODE = 0o755;

/** A folder with an entry for each of `items()`, whose node is made only when it is asked for. */
export function folderOf<T>(
  items: () => Iterable<T>,
  nameOf: (item: T) => string,
  nodeOf: (item: T) => FsNode,
  mode = FOLDER_MODE,
): DirectoryNode {
  return {
    kind: 'directory',
    mode,
    names: () => Array.from(items(), nameOf),
    lookup(name) {
      for (const item of items()) if (nameOf(item) === name) return nodeOf(item);
      return undefined;
    },
  };
}

export function folder(entries: Readonly<Record<string, FsNode>>): DirectoryNode {
  const nodes = new Map(Object.entries(entries));
  return {
    kind: 'directory',
    mode: FOLDER_MODE,
    names: () => [...nodes.keys()],
    lookup: (name) => nodes.get(name),
  };
}

/** Entries that a path can name, and that a listing leaves out. */
export function unlisted(entries: Readonly<Record<string, FsNode>>): DirectoryNode {
  return { ...folder(entries), names: () => [] };
}

/** The entries of all `parts` in one folder. */
export function merged(...parts: DirectoryNode[]): DirectoryNode {
  return {
    kind: 'directory',
    mode: FOLDER_MODE,
    names: () => parts.flatMap((part) => part.names()),
    lookup: (name) =>
      parts.reduce<FsNode | undefined>((found, part) => found ?? part.lookup(name), undefined),
  };
}

export function link(target: string): SymlinkNode {
  return { kind: 'symlink', target };
}

export function readOnly(show: () => string): TextNode {
  return { kind: 'text', mode: 0o444, show };
}

export function writeOnly(store: (text: string) => void): TextNode {
  return { kind: 'text', mode: 0o200, store };
}
