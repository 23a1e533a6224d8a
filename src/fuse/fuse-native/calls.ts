/** The callbacks of the fuse-native transport. For a device each looks up `f_op` and calls it. */
import { errno, ERRNO, type ErrnoName } from '../../abi/errno.js';
import type { Access, FsNode } from '../../linux/fs/node.js';
import type { Blocking, Task } from '../../linux/kernel/sched.js';
import {
  BLOCK_BYTES,
  changeAccess,
  CREATE_ERROR,
  errnoOf,
  modeOf,
  NAME_MAX,
  ownerOf,
  RESHAPE_ERROR,
  sizeOf,
} from '../file-system.js';
import { OpenFiles, readText, writeText } from '../open-files.js';
import type { MountRequest } from '../transport.js';

/** Takes minus errno, or else the result. */
type Reply = (status: number, value?: unknown) => void;
type Callback = (...argumentsThenReply: never[]) => void;

/**
 * The package does not tell of a signal, and the kernel lets not even SIGKILL end a caller that
 * waits for us. So a blocked call is interrupted after a while, and a living caller repeats it.
 * Few programs repeat an open, which is given longer than any close can take to drain.
 */
const TRANSFER_PATIENCE_MS = 250;
const OPEN_PATIENCE_MS = 35_000;

/** chown(2) takes -1 for an id that stays as it is. */
const givenId = (id: number): number | undefined => (id === 2 ** 32 - 1 ? undefined : id);

export class FuseNativeCalls {
  readonly #mount: MountRequest;
  readonly #files: OpenFiles;
  readonly #sleeping = new Set<Task<unknown>>();
  readonly #mountedAt = new Date();
  #disconnected = false;

  constructor(mount: MountRequest) {
    this.#mount = mount;
    this.#files = new OpenFiles(mount.kernel);
  }

  operations(): Record<string, Callback> {
    const refuse =
      (code: ErrnoName): Callback =>
      (...args: unknown[]) =>
        (args.at(-1) as Reply)(-ERRNO[code]);
    const reshapers = ['mknod', 'mkdir', 'unlink', 'rmdir', 'rename', 'link', 'symlink'];
    return {
      getattr: (path: string, reply: Reply) => this.#answer(reply, () => this.#stat(path)),
      readdir: (path: string, reply: Reply) => this.#answer(reply, () => this.#list(path)),
      readlink: (path: string, reply: Reply) => this.#answer(reply, () => this.#target(path)),
      chmod: (path: string, mode: number, reply: Reply) => this.#change(path, { mode }, reply),
      chown: (path: string, uid: number, gid: number, reply: Reply) =>
        this.#change(path, { uid: givenId(uid), gid: givenId(gid) }, reply),
      truncate: (_path: string, size: number, reply: Reply) => reply(size ? -ERRNO.EINVAL : 0),
      utimens: (_path: string, _atime: number, _mtime: number, reply: Reply) => reply(0),
      statfs: (_path: string, reply: Reply) =>
        reply(0, { bsize: BLOCK_BYTES, frsize: BLOCK_BYTES, namemax: NAME_MAX }),
      open: (path: string, flags: number, reply: Reply) =>
        this.#run(this.#open(path, flags), OPEN_PATIENCE_MS, reply, (handle) => reply(0, handle)),
      read: (_path: string, handle: number, buf: Buffer, _size: number, at: number, reply: Reply) =>
        this.#transfer(this.#read(handle, buf, at), reply),
      write: (
        _path: string,
        handle: number,
        buf: Buffer,
        _size: number,
        _at: number,
        reply: Reply,
      ) => this.#transfer(this.#write(handle, buf), reply),
      release: (_path: string, handle: number, reply: Reply) =>
        this.#answer(reply, () => this.#files.release(handle)),
      fsync: refuse('EINVAL'),
      create: refuse(CREATE_ERROR),
      ...Object.fromEntries(reshapers.map((name) => [name, refuse(RESHAPE_ERROR)])),
    };
  }

  closesFinished(): Promise<void> {
    return this.#mount.gate.enter(() => this.#files.closesFinished());
  }

  /** The package cannot end the connection, so from now on every call is failed here. */
  disconnect(): void {
    this.#disconnected = true;
    this.#mount.gate.enter(() => {
      for (const task of this.#sleeping) task.interrupt();
      this.#files.closeAll();
    });
  }

  abandonCloses(): void {
    this.#mount.gate.enter(() => this.#files.abandon());
  }

  #answer(reply: Reply, action: () => unknown): void {
    const call = (function* (): Blocking<unknown> {
      return action();
    })();
    this.#run(call, 0, reply, (value) => reply(0, value));
  }

  #transfer(call: Blocking<number>, reply: Reply): void {
    this.#run(call, TRANSFER_PATIENCE_MS, reply, reply);
  }

  #run<T>(
    call: Blocking<T>,
    patienceMs: number,
    reply: Reply,
    onResult: (result: T) => void,
  ): void {
    if (this.#disconnected) return reply(-ERRNO.EIO);
    const { gate, kernel, log } = this.#mount;
    let awake = (): void => {};
    gate.enter(() => {
      const task = kernel.sched.spawn(
        call,
        (result) => (awake(), onResult(result)),
        (error) => (awake(), reply(-errnoOf(error, log, 'a fuse-native callback'))),
      );
      if (task.done) return;
      const timer = setTimeout(() => gate.enter(() => task.interrupt()), patienceMs);
      this.#sleeping.add(task);
      awake = () => {
        clearTimeout(timer);
        this.#sleeping.delete(task);
      };
    });
  }

  #resolve(path: string): FsNode {
    let node: FsNode = this.#mount.root;
    for (const name of path.split('/').filter(Boolean)) {
      if (node.kind !== 'directory') throw errno('ENOTDIR');
      const child = node.lookup(name);
      if (!child) throw errno('ENOENT');
      node = child;
    }
    return node;
  }

  #stat(path: string): object {
    const node = this.#resolve(path);
    const time = this.#mountedAt;
    const times = { atime: time, mtime: time, ctime: time };
    const { uid, gid } = ownerOf(node, this.#mount.owner);
    return { mode: modeOf(node), size: sizeOf(node), uid, gid, ...times };
  }

  #list(path: string): string[] {
    const node = this.#resolve(path);
    if (node.kind !== 'directory') throw errno('ENOTDIR');
    return ['.', '..', ...node.names()];
  }

  #target(path: string): string {
    const node = this.#resolve(path);
    if (node.kind !== 'symlink') throw errno('EINVAL');
    return node.target;
  }

  #change(path: string, change: Partial<Access>, reply: Reply): void {
    this.#answer(reply, () => changeAccess(this.#resolve(path), this.#mount.owner, change));
  }

  *#open(path: string, flags: number): Blocking<number> {
    // The package does not say who is calling.
    const caller = { pid: 0, uid: this.#mount.owner.uid, admin: false };
    return yield* this.#files.open(this.#resolve(path), flags, caller);
  }

  *#read(handle: number, buf: Uint8Array, offset: number): Blocking<number> {
    const open = this.#files.get(handle);
    if (open.kind === 'directory') throw errno('EISDIR');
    if (open.kind === 'text') return readText(open, offset, buf);
    return yield* open.file.f_op.read(open.file, buf);
  }

  *#write(handle: number, buf: Uint8Array): Blocking<number> {
    const open = this.#files.get(handle);
    if (open.kind === 'directory') throw errno('EISDIR');
    if (open.kind === 'text') return writeText(open, buf);
    return yield* open.file.f_op.write(open.file, buf);
  }
}
