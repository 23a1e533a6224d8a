/** Open files and the character devices behind them. Linux: linux/fs.h, cdev.h and poll.h. */
import type { Caller, IoctlArg, SigioOwner } from './caller.js';
import type { Blocking, WaitQueue } from './sched.js';

/** One open(2), shared by every descriptor that is duplicated or inherited from it. */
export interface File {
  /** The O_ flags. O_NONBLOCK can change, so the transport refreshes it before each call. */
  f_flags: number;
  /** Read it anew for every call: a hangup swaps in a table that only fails. */
  f_op: FileOperations;
  private_data: unknown;
  /** O_ASYNC. It is not in `f_flags`, which come from a host that does not know of it. */
  fasync?: boolean;
  f_owner?: SigioOwner | undefined;
}

/** Collects the queues whose wake-up may change the answer of a `poll`. */
export interface PollTable {
  /** `events` are those that this queue tells of, if not all. Linux: the key of a wake-up. */
  poll_wait(queue: WaitQueue, events?: number): void;
}

/** Failures are thrown as `Errno`. Buffers are the caller's until the call ends, sleeps included. */
export interface FileOperations {
  llseek(file: File, offset: number, whence: number): number;
  /** Fills the start of `buf`, and returns the count. */
  read(file: File, buf: Uint8Array): Blocking<number>;
  /** Returns how much of `buf` was accepted. */
  write(file: File, buf: Uint8Array): Blocking<number>;
  /** Returns a mask of POLL bits. */
  poll(file: File, wait?: PollTable): number;
  unlocked_ioctl(file: File, cmd: number, arg: IoctlArg, caller: Caller): Blocking<void>;
  /** The same for a 32-bit caller. */
  compat_ioctl(file: File, cmd: number, arg: IoctlArg, caller: Caller): Blocking<void>;
  /** If it throws, the file is not open and `release` is not called. */
  open(cdev: Cdev, file: File, caller: Caller): Blocking<void>;
  /** May sleep while output drains. A signal cuts that short; it never fails. */
  release(file: File): Blocking<void>;
  /** O_ASYNC is being changed. */
  fasync(file: File, on: boolean, caller: Caller): void;
}

/**
 * What FIONREAD would say. Linux has no such thing: it is here because FUSE never passes that
 * ioctl on, so the count has to be pushed to the host's kernel whenever it changes.
 */
export interface InputGauge {
  count(): number;
  /** Woken whenever `count` may have changed. */
  readonly changed: WaitQueue;
}

/** A character device with a node. A port that is removed and probed again gets a new one. */
export interface Cdev {
  readonly name: string;
  readonly major: number;
  readonly minor: number;
  readonly ops: FileOperations;
  readonly input: InputGauge;
  /** Whatever `ops.open` needs to find its device. */
  readonly private_data: unknown;
}
