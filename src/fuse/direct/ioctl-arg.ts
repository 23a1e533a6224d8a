/**
 * An ioctl's argument on a mount.
 *
 * FUSE carries the data only if the request's number encodes a size, and most tty requests are
 * older than that scheme. For those the server reaches into the caller, whose thread id and
 * pointer it is told. The kernel holds that thread until the reply, even after SIGKILL, so the id
 * cannot pass to another process. The exception is an aborted connection, which is checked for.
 *
 * A copy may take for ever, and a handler cannot sleep in one. So a handler whose argument is late
 * is dropped and called again, as on a CUSE device, and its result is stored once it has returned.
 */
import { errno, ERRNO } from '../../abi/errno.js';
import { NS_PER_SECOND } from '../../base/clock.js';
import { isBeingKilled } from '../../host/processes.js';
import { ptraceCureFor } from '../../host/restrictions.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import type { Copy, Syscalls } from '../../native/addon.js';
import { FuseIoctlArg } from '../core/ioctl-arg.js';
import type { Request } from '../core/request.js';
import type { Session } from '../core/session.js';
import { napUntil } from './naps.js';

const OTHER_NAMESPACE =
  "the program is outside the server's PID namespace: start both in the same one";

/** Helpers that are all busy for this long are stuck, and not just short of a processor. */
const HELPER_PATIENCE_NS = NS_PER_SECOND;
const ENVIRONMENT_BYTES = 256 * 1024;

/** Thrown through the handler. It is one object, because a new Error costs a stack trace. */
const NOT_FETCHED = new Error("the ioctl's argument has not come yet");

type Job = 'readMemory' | 'writeMemory' | 'readEnvironment';
export type Memory = Pick<Syscalls, Job | 'collectCopy' | 'abandonCopy'>;

interface Mount extends Session {
  readonly dir: string;
  readonly memory: Memory;
}

export class ReachingIoctlArg extends FuseIoctlArg {
  readonly #session: Mount;
  /** A fetch that did not succeed at once. The handler runs again only when it has. */
  #late: { bytes: Uint8Array; copy: Copy } | undefined;
  #result: Uint8Array | undefined;

  constructor(request: Request, session: Mount) {
    super(request);
    this.#session = session;
  }

  override *serve(handler: () => Blocking<void>): Blocking<void> {
    try {
      yield* handler();
    } catch (error) {
      if (error !== NOT_FETCHED || !this.#late) throw error;
      const { bytes, copy } = this.#late;
      yield* this.#complete('readMemory', bytes, copy);
      yield* handler();
    }
    const result = this.#result;
    if (!result) return;
    const copy = this.#start('writeMemory', result);
    if (copy !== result.length) yield* this.#complete('writeMemory', result, copy);
  }

  protected fetch(bytes: Uint8Array): void {
    if (this.#late) return bytes.set(this.#late.bytes);
    const copy = this.#start('readMemory', bytes);
    if (copy === bytes.length) return;
    this.#late = { bytes, copy };
    throw NOT_FETCHED;
  }

  protected store(bytes: Uint8Array): void {
    this.#result = bytes.slice();
  }

  #start(job: Job, bytes: Uint8Array): Copy {
    const { pid } = this.request;
    if (pid === 0) this.#refuse(OTHER_NAMESPACE);
    this.#checkConnected();
    return this.#session.memory[job](pid, this.address, bytes);
  }

  /** Returns only if all of `bytes` were copied. */
  *#complete(job: Job, bytes: Uint8Array, copy: Copy): Blocking<void> {
    const count = yield* this.#countOf(job, bytes, copy);
    if (count === bytes.length) return;
    if (count >= 0 || count === -ERRNO.EFAULT) throw errno('EFAULT');
    const cure = ptraceCureFor(this.#session.dir, yield* this.#environment());
    this.#refuse(`the server has no ptrace rights over the program: ${cure}`);
  }

  /** As in a page fault, only a fatal signal ends the wait. A caller that went on could be hit later. */
  *#countOf(job: Job, bytes: Uint8Array, started: Copy): Blocking<number> {
    const { kernel, memory } = this.#session;
    let copy = started === -ERRNO.EAGAIN ? yield* this.#startWhenFree(job, bytes) : started;
    try {
      yield* napUntil(kernel.wallClock, () => {
        if (typeof copy !== 'number') copy = memory.collectCopy(copy, bytes);
        this.#checkConnected();
        if (typeof copy === 'number') return copy;
        if (isBeingKilled(this.request.pid)) throw errno('EINTR');
        return undefined;
      });
      return copy as number;
    } finally {
      if (typeof copy !== 'number') memory.abandonCopy(copy);
    }
  }

  *#startWhenFree(job: Job, bytes: Uint8Array): Blocking<Copy> {
    const { kernel, log } = this.#session;
    const tryToStart = (): Copy | undefined => {
      const copy = this.#start(job, bytes);
      return copy === -ERRNO.EAGAIN ? undefined : copy;
    };
    const copy = yield* napUntil(kernel.wallClock, tryToStart, HELPER_PATIENCE_NS);
    if (copy !== undefined) return copy;
    log.once(
      'no-memory-helper',
      'an ioctl failed with ENOMEM because too many others have their arguments in memory that ' +
        'does not page in: end those programs, and resume or unmount the filesystem that they map',
    );
    throw errno('ENOMEM');
  }

  *#environment(): Blocking<string[] | undefined> {
    const bytes = Buffer.allocUnsafe(ENVIRONMENT_BYTES);
    const copy = this.#start('readEnvironment', bytes);
    const count = yield* this.#countOf('readEnvironment', bytes, copy);
    return count < 0 ? undefined : bytes.toString('utf8', 0, count).split('\0');
  }

  #checkConnected(): void {
    if (!this.#session.channel.connected()) throw errno('EIO');
  }

  #refuse(why: string): never {
    this.#session.log.once(
      why,
      `an ioctl failed with EPERM, so isatty and stty fail too, because ${why}`,
    );
    throw errno('EPERM');
  }
}
