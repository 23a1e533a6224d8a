/** The files that clients hold open, for every transport. Linux: fs/file_table.c and fs/open.c. */
import { errno } from '../abi/errno.js';
import { O_ACCMODE, O_RDONLY, O_WRONLY } from '../abi/fcntl.js';
import type { DeviceNode, DirectoryNode, FsNode, TextNode } from '../linux/fs/node.js';
import type { Caller } from '../linux/kernel/caller.js';
import type { Cdev, File } from '../linux/kernel/file.js';
import type { Kernel } from '../linux/kernel/kernel.js';
import {
  type Blocking,
  sleep_on,
  type Task,
  wait_event_interruptible,
  WaitQueue,
} from '../linux/kernel/sched.js';

/** Over all clients of one mount, folders included. */
export const MAX_OPEN_FILES = 4096;

/** fuse-native carries a handle as a signed 32-bit number. */
const LAST_HANDLE = 0x3fffffff;

export interface OpenDevice {
  readonly kind: 'device';
  readonly node: DeviceNode;
  readonly file: File;
}

/** Text and names are taken at open, so that several reads give one consistent whole. */
export interface OpenText {
  readonly kind: 'text';
  readonly node: TextNode;
  readonly content: Uint8Array;
}

export interface OpenDirectory {
  readonly kind: 'directory';
  readonly node: DirectoryNode;
  readonly names: readonly string[];
}

export type OpenFile = OpenDevice | OpenText | OpenDirectory;

function openText(node: TextNode, flags: number): OpenText {
  const reads = (flags & O_ACCMODE) !== O_WRONLY;
  const writes = (flags & O_ACCMODE) !== O_RDONLY;
  // Root passes the check of the mode, so it is refused here, as by sysfs.
  if ((reads && !node.show) || (writes && !node.store)) throw errno('EACCES');
  return { kind: 'text', node, content: Buffer.from((reads && node.show?.()) || '') };
}

/** Returns the count. */
export function readText({ content }: OpenText, offset: number, into: Uint8Array): number {
  const part = content.subarray(offset, offset + into.length);
  into.set(part);
  return part.length;
}

/** Returns the count. */
export function writeText({ node }: OpenText, bytes: Uint8Array): number {
  node.store?.(new TextDecoder().decode(bytes));
  return bytes.length;
}

export class OpenFiles {
  readonly #kernel: Kernel;
  readonly #byHandle = new Map<number, OpenFile>();
  /** The files whose `release` is asleep, draining. */
  readonly #closing = new Map<OpenDevice, Task<void>>();
  readonly #closed = new WaitQueue();
  #opening = 0;
  #lastHandle = 0;
  #disconnected = false;
  #abandoned = false;

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  /** Returns the new file's handle. */
  *open(node: FsNode, flags: number, caller: Caller): Blocking<number> {
    this.#checkRoom();
    switch (node.kind) {
      case 'device':
        return yield* this.#openDevice(node, flags, caller);
      case 'text':
        return this.#add(openText(node, flags));
      case 'directory':
        return this.#add({ kind: 'directory', node, names: node.names() });
      case 'symlink':
        throw errno('EINVAL');
    }
  }

  get(handle: number): OpenFile {
    const open = this.#byHandle.get(handle);
    if (!open) throw errno('EBADF');
    return open;
  }

  /** Starts the release, and does not wait for it. */
  release(handle: number): void {
    const open = this.get(handle);
    this.#byHandle.delete(handle);
    if (open.kind !== 'device') return;
    const finish = (): void => {
      this.#closing.delete(open);
      this.#closed.wake_up();
    };
    const task = this.#kernel.sched.spawn(open.file.f_op.release(open.file), finish, (error) => {
      this.#kernel.log.bug(`release of ${open.node.cdev.name}`, error);
      finish();
    });
    if (task.done) return;
    this.#closing.set(open, task);
    if (this.#abandoned) task.interrupt();
  }

  /** Waits for the end of that release. A signal cuts its drain short. */
  *released(open: OpenFile): Blocking<void> {
    for (let task; open.kind === 'device' && (task = this.#closing.get(open));) {
      if ((yield* sleep_on(this.#closed)) === 'signal') return task.interrupt();
    }
  }

  /** Resolves once no release is in progress. */
  closesFinished(): Promise<void> {
    const idle = wait_event_interruptible(this.#closed, () => this.#closing.size === 0);
    return new Promise((resolve, reject) =>
      this.#kernel.sched.spawn(idle, () => resolve(), reject),
    );
  }

  /** For when the mount has gone: closes every file, also one that opens later. */
  closeAll(): void {
    this.#disconnected = true;
    for (const handle of this.#byHandle.keys()) this.release(handle);
  }

  /** The same, and no close waits for its output to drain. */
  abandon(): void {
    this.#abandoned = true;
    for (const task of this.#closing.values()) task.interrupt();
    this.closeAll();
  }

  #checkRoom(): void {
    if (this.#byHandle.size + this.#opening + this.#closing.size < MAX_OPEN_FILES) return;
    this.#kernel.log.once(
      'too-many-files',
      `an open failed with ENFILE because a mount holds at most ${MAX_OPEN_FILES} open files: ` +
        'look for a program that does not close its ports',
    );
    throw errno('ENFILE');
  }

  *#openDevice(node: DeviceNode, flags: number, caller: Caller): Blocking<number> {
    const { cdev } = node;
    const file: File = { f_flags: flags, f_op: cdev.ops, private_data: undefined };
    this.#opening++;
    try {
      // On Linux the earlier close(2) would have done this waiting, so O_NONBLOCK does not lift
      // it: stty opens with that flag, and must not change the speed under the text of an echo.
      yield* wait_event_interruptible(this.#closed, () => !this.#isClosing(cdev));
      // A bind mount or /proc/PID/fd can still name a node that was removed.
      if (this.#kernel.chrdevs.find(cdev.name) !== cdev) throw errno('ENXIO');
      yield* file.f_op.open(cdev, file, caller);
    } finally {
      this.#opening--;
    }
    const handle = this.#add({ kind: 'device', node, file });
    if (!this.#disconnected) return handle;
    this.release(handle);
    throw errno('ENXIO');
  }

  #isClosing(cdev: Cdev): boolean {
    for (const { node } of this.#closing.keys()) if (node.cdev === cdev) return true;
    return false;
  }

  #add(open: OpenFile): number {
    do this.#lastHandle = (this.#lastHandle % LAST_HANDLE) + 1;
    while (this.#byHandle.has(this.#lastHandle));
    this.#byHandle.set(this.#lastHandle, open);
    return this.#lastHandle;
  }
}
