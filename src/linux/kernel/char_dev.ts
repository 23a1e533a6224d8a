/** Device numbers, and the devices that have a node. Linux: fs/char_dev.c and devtmpfs. */
import { errno } from '../../abi/errno.js';
import type { Cdev } from './file.js';

/** Linux hands out free majors downwards, within this range. */
const DYNAMIC_MAJORS = { first: 254, last: 234 };

interface Region {
  major: number;
  minor: number;
  count: number;
}

export type NodeListener = (event: 'add' | 'remove', cdev: Cdev) => void;

export class CharDevices {
  readonly #nodes = new Map<string, Cdev>();
  readonly #listeners = new Set<NodeListener>();
  #regions: Region[] = [];

  register_chrdev_region(major: number, minor: number, count: number): void {
    const overlaps = (other: Region): boolean =>
      other.major === major && other.minor < minor + count && minor < other.minor + other.count;
    if (this.#regions.some(overlaps)) throw errno('EBUSY');
    this.#regions.push({ major, minor, count });
  }

  /** Returns the major that it chose. */
  alloc_chrdev_region(minor: number, count: number): number {
    for (let major = DYNAMIC_MAJORS.first; major >= DYNAMIC_MAJORS.last; major--) {
      if (this.#regions.some((region) => region.major === major)) continue;
      this.register_chrdev_region(major, minor, count);
      return major;
    }
    throw errno('EBUSY');
  }

  unregister_chrdev_region(major: number, minor: number): void {
    this.#regions = this.#regions.filter((r) => r.major !== major || r.minor !== minor);
  }

  cdev_add(cdev: Cdev): void {
    if (this.#nodes.has(cdev.name)) throw errno('EEXIST');
    this.#nodes.set(cdev.name, cdev);
    for (const listener of this.#listeners) listener('add', cdev);
  }

  cdev_del(cdev: Cdev): void {
    this.#nodes.delete(cdev.name);
    for (const listener of this.#listeners) listener('remove', cdev);
  }

  find(name: string): Cdev | undefined {
    return this.#nodes.get(name);
  }

  /** Every node, in the order of their device numbers. */
  list(): Cdev[] {
    return [...this.#nodes.values()].sort((a, b) => a.major - b.major || a.minor - b.minor);
  }

  /** Tells of nodes that come and go, as uevents do. Returns the cancellation. */
  watch(listener: NodeListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}
