/** Loads the Node-API addon that is built from the C files beside this one, and types it. */
import { closeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { getSystemErrorName } from 'node:util';
import { ERRNO } from '../abi/errno.js';
import { messageOf, printable, quoted, TtyfsError } from '../base/errors.js';

declare const watchBrand: unique symbol;
export type Watch = { readonly [watchBrand]: true };

declare const copyBrand: unique symbol;
/** A copy that took more than a moment. It holds a helper until it gives a count or is abandoned. */
type SlowCopy = { readonly [copyBrand]: true };
/** The count of bytes that were copied, or minus errno, or neither yet. */
export type Copy = number | SlowCopy;

/** What the C code exports. A function that returns a number returns minus errno on failure. */
export interface Syscalls {
  /** Makes `fd` non-blocking, and calls back while it is readable, or once when it fails. */
  watch(fd: number, onReadable: () => void): Watch;
  /** Whether the watch keeps the event loop alive, as it does at first. */
  keepAlive(watch: Watch, on: 0 | 1): void;
  /** Comes before the descriptor is closed. */
  unwatch(watch: Watch): void;
  /** read(2), tried again for up to `spinNs` while it says EAGAIN. */
  read(fd: number, into: Uint8Array, spinNs: number): number;
  write(fd: number, from: Uint8Array, length: number): number;
  /** 0 unless poll(2) reports an error or a hangup. */
  hasFailed(fd: number): number;
  /** ioctl(2) with FIONREAD. Never for a mount that this process serves. */
  inputCount(fd: number): number;
  /** ioctl(2), with a number or with room for the request's struct. It may block. */
  ioctl(fd: number, request: number, argument: number | Uint8Array): number;
  /** mount(2), with nosuid and nodev. */
  mount(source: string, dir: string, type: string, options: string): number;
  /** A lazy umount(2). */
  detach(dir: string): number;
  socketPair(ends: Int32Array): number;
  /** The descriptor that is waiting on `socket`, as close-on-exec. */
  receiveDescriptor(socket: number): number;
  /** process_vm_readv(2) and process_vm_writev(2), on a helper thread. EAGAIN if none is free. */
  readMemory(pid: number, address: bigint, into: Uint8Array): Copy;
  writeMemory(pid: number, address: bigint, from: Uint8Array): Copy;
  /** The same for /proc/PID/environ, which is read from that process's memory too. */
  readEnvironment(pid: number, unused: bigint, into: Uint8Array): Copy;
  /** Looks again, and does not wait. `bytes` are those that the copy was started with. */
  collectCopy(copy: SlowCopy, bytes: Uint8Array): Copy;
  /** Its helper is free again once the kernel lets it go. */
  abandonCopy(copy: SlowCopy): void;
  setPtracer(pid: number): number;
  /**
   * Starts a thread that turns the EINTR which `pid` is about to get into ERESTARTSYS. That thread
   * closes `socket` once the reply may be sent. On failure the socket is still the caller's.
   */
  restartCall(pid: number, socket: number): number;
  createTimerfd(): number;
  /** 0 disarms. */
  setTimerfd(fd: number, afterNs: number): number;
}

/** A one-shot timer that is not rounded to milliseconds. Only while armed does it keep Node alive. */
export interface PreciseTimer {
  /** Replaces any earlier deadline. One that has passed is due at once. */
  arm(afterNs: number): void;
  disarm(): void;
  close(): void;
}

export interface Addon {
  readonly syscalls: Syscalls;
  createTimer(onDue: () => void): PreciseTimer;
  /** Lets `pid` and its descendants reach this process's memory, where Yama would forbid it. */
  allowPtraceBy(pid: number): void;
}

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** How to get the compiled parts. It holds for a checkout and for an installed package. */
export const BUILD_CURE = `run 'npm run build:native' in ${quoted(ROOT)}, which needs a C compiler`;

/** Whether the transport that needs no addon is there to offer. Its package is built for x64. */
export const HAS_FALLBACK = process.arch === 'x64';

/** The end of a cure for what stops only the direct transport. */
export const OR_FALLBACK = HAS_FALLBACK ? ', or use --transport fuse-native' : '';

/** Where the build puts `file`. The path is the same from src/ and from dist/. */
export function nativePath(file: string): string {
  return fileURLToPath(new URL(`../../dist/native/linux-${process.arch}/${file}`, import.meta.url));
}

/** The result of a call that has no expected way to fail. */
export function checked(call: string, result: number): number {
  if (result < 0) throw new Error(`${call} failed with ${getSystemErrorName(result)}`);
  return result;
}

function createTimer(syscalls: Syscalls, onDue: () => void): PreciseTimer {
  const fd = checked('timerfd_create', syscalls.createTimerfd());
  const expirations = new Uint8Array(new ArrayBuffer(8));
  let closed = false;
  const watch = syscalls.watch(fd, () => {
    // There is nothing to read if the timer was set anew since the event loop saw it expire.
    if (syscalls.read(fd, expirations, 0) < 0) return;
    syscalls.keepAlive(watch, 0);
    onDue();
  });
  syscalls.keepAlive(watch, 0);

  function set(afterNs: number): void {
    if (closed) return;
    checked('timerfd_settime', syscalls.setTimerfd(fd, afterNs));
    syscalls.keepAlive(watch, afterNs > 0 ? 1 : 0);
  }

  return {
    arm: (afterNs) => set(Math.min(Math.max(Math.ceil(afterNs), 1), Number.MAX_SAFE_INTEGER)),
    disarm: () => set(0),
    close() {
      if (closed) return;
      closed = true;
      syscalls.unwatch(watch);
      closeSync(fd);
    },
  };
}

function requireSyscalls(): Syscalls {
  try {
    return createRequire(import.meta.url)(nativePath('ttyfs.node')) as Syscalls;
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND';
    const cause = missing ? 'is not built' : `does not load (${printable(messageOf(error))})`;
    throw new TtyfsError(`the native addon ${cause}: ${BUILD_CURE}${OR_FALLBACK}`);
  }
}

let addon: Addon | undefined;

export function loadAddon(): Addon {
  if (addon) return addon;
  const syscalls = requireSyscalls();
  return (addon = {
    syscalls,
    createTimer: (onDue) => createTimer(syscalls, onDue),
    allowPtraceBy(pid) {
      const result = syscalls.setPtracer(pid);
      // A kernel without Yama does not know the request, and does not need it.
      if (result !== -ERRNO.EINVAL) checked('prctl', result);
    },
  });
}

export function tryLoadAddon(): Addon | undefined {
  try {
    return loadAddon();
  } catch {
    return undefined;
  }
}
