/** One open port of a virtual board: the system calls, made through `tty_fops` as a transport does. */
import { Errno, errno, isErrno, withoutRestart } from '../../abi/errno.js';
import { O_NOCTTY, O_NONBLOCK, O_RDWR } from '../../abi/fcntl.js';
import type { Caller, IoctlArg } from '../../linux/kernel/caller.js';
import type { File } from '../../linux/kernel/file.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import type { Call, Stepper } from './stepper.js';

/** An ordinary user with no process, so that nothing depends on who runs the test. */
const CALLER: Caller = { pid: 0, uid: 1000, admin: false };
const READ_BYTES = 64 * 1024;

/** An errno as Node's own file calls report one. */
function explained(error: unknown, call: string, port: string): unknown {
  if (!(error instanceof Errno)) return error;
  return Object.assign(new Error(`${error.code}: ${call} ${port}`), { code: error.code });
}

function ioctlArg(argument: number | Uint8Array): IoctlArg {
  function memory(size: number): Uint8Array {
    if (typeof argument === 'number' || argument.length < size) throw errno('EFAULT');
    return argument.subarray(0, size);
  }
  return {
    value: typeof argument === 'number' ? argument >>> 0 : 0,
    copy_from_user: (size) => Uint8Array.from(memory(size)),
    copy_to_user: (bytes) => memory(bytes.length).set(bytes),
  };
}

export class OpenFile {
  readonly name: string;
  readonly #stepper: Stepper;
  readonly #file: File;
  readonly #calls = new Set<Call<unknown>>();
  #closed: Promise<void> | undefined;

  static async open(stepper: Stepper, name: string, nonblock: boolean): Promise<OpenFile> {
    const cdev = stepper.kernel.chrdevs.find(name);
    if (!cdev) throw explained(errno('ENOENT'), 'open', name);
    const f_flags = O_RDWR | O_NOCTTY | (nonblock ? O_NONBLOCK : 0);
    const opened = new OpenFile(stepper, name, {
      f_flags,
      f_op: cdev.ops,
      private_data: undefined,
    });
    await opened.call('open', (file) => cdev.ops.open(cdev, file, CALLER));
    return opened;
  }

  private constructor(stepper: Stepper, name: string, file: File) {
    this.name = name;
    this.#stepper = stepper;
    this.#file = file;
  }

  /** Makes a call that may sleep. */
  async call<T>(name: string, start: (file: File) => Blocking<T>, timeoutMs?: number): Promise<T> {
    this.#checkOpen(name);
    const call = this.#stepper.call(start(this.#file), timeoutMs);
    this.#calls.add(call);
    try {
      return await call.result;
    } catch (error) {
      throw explained(withoutRestart(error), name, this.name);
    } finally {
      this.#calls.delete(call);
    }
  }

  poll(): number {
    this.#checkOpen('poll');
    return this.#stepper.observe(() => this.#file.f_op.poll(this.#file));
  }

  /** Makes an ioctl that never sleeps. */
  ioctlNow(name: string, request: number, argument: number | Uint8Array): void {
    this.#checkOpen(name);
    try {
      const { done } = this.#stepper.enter(() => ioctl(this.#file, request, argument).next());
      if (!done) throw new Error(`${name} has slept`);
    } catch (error) {
      throw explained(error, name, this.name);
    }
  }

  /** As on Linux, the file is released only when no call uses it any more. */
  close(): Promise<void> {
    if (this.#closed) return this.#closed;
    for (const call of this.#calls) call.interrupt();
    return (this.#closed = this.#stepper.call(this.#file.f_op.release(this.#file)).result);
  }

  #checkOpen(call: string): void {
    if (this.#closed) throw explained(errno('EBADF'), call, this.name);
  }
}

export function ioctl(file: File, request: number, argument: number | Uint8Array): Blocking<void> {
  return file.f_op.unlocked_ioctl(file, request, ioctlArg(argument), CALLER);
}

/** Reads once, or until there are `count` bytes. A signal ends it with what has come. */
export function* read(file: File, count: number | undefined): Blocking<Buffer> {
  const parts: Buffer[] = [];
  const buf = Buffer.allocUnsafe(Math.min(count ?? READ_BYTES, READ_BYTES));
  try {
    for (let left = count ?? Infinity; left > 0;) {
      const got = yield* file.f_op.read(file, buf.subarray(0, Math.min(left, buf.length)));
      parts.push(Buffer.from(buf.subarray(0, got)));
      left = got === 0 || count === undefined ? 0 : left - got;
    }
  } catch (error) {
    // Bytes that were read outrank the error that stopped the rest.
    if (!isErrno(error, 'ERESTARTSYS') && (parts.length === 0 || !(error instanceof Errno)))
      throw error;
  }
  return Buffer.concat(parts);
}
