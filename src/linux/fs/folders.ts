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

/** A folder that is made anew at each look, for one that may be bound somewhere and kept. */
export function live(make: () => DirectoryNode): DirectoryNode {
  return {
    kind: 'directory',
    mode: FOLDER_MODE,
    names: () => make().names(),
    lookup: (name) => make().lookup(name),
  };
}

/** `node` at the end of `path`, in folders that hold nothing else. */
export function nested([name, ...rest]: readonly string[], node: FsNode): DirectoryNode {
  return folder({ [name]: rest.length > 0 ? nested(rest, node) : node });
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
