/**
 * Keeps a long write whole. The kernel cuts it into requests of a fixed size, and between two
 * of those the tty's own lock is free, so another writer's bytes would land in the middle.
 */
import { errno } from '../../abi/errno.js';
import { O_NONBLOCK } from '../../abi/fcntl.js';
import { type Clock, NS_PER_SECOND, sinceStartNs } from '../../base/clock.js';
import type { File } from '../../linux/kernel/file.js';
import { type Blocking, sleep_on, WaitQueue } from '../../linux/kernel/sched.js';

/** Nothing says whether a full request has a sequel, and its caller may have been killed. */
export const SEQUEL_PATIENCE_NS = NS_PER_SECOND;

const NOBODY = -1;

export class WriteTurn {
  readonly #clock: Clock;
  readonly #fullBytes: number;
  readonly #changed = new WaitQueue();
  /** The thread that is in the middle of a long write. */
  #holder = NOBODY;
  /** When its turn lapses. Infinity while one of its requests is in progress. */
  #endNs = 0;

  constructor(wallClock: Clock, fullBytes: number) {
    this.#fullBytes = fullBytes;
    this.#clock = wallClock;
  }

  /** `f_op.write` for the thread `pid`. */
  write(pid: number, file: File, buf: Uint8Array): Blocking<number> {
    const plain = this.#holder === NOBODY && buf.length < this.#fullBytes;
    return plain ? file.f_op.write(file, buf) : this.#writeInTurn(pid, file, buf);
  }

  *#writeInTurn(pid: number, file: File, buf: Uint8Array): Blocking<number> {
    yield* this.#awaitTurn(pid, file);
    this.#holder = pid;
    this.#endNs = Infinity;
    let count = 0;
    try {
      return (count = yield* file.f_op.write(file, buf));
    } finally {
      if (count < this.#fullBytes) this.#holder = NOBODY;
      this.#endNs = sinceStartNs(this.#clock) + SEQUEL_PATIENCE_NS;
      this.#changed.wake_up();
    }
  }

  *#awaitTurn(pid: number, file: File): Blocking<void> {
    while (this.#holder !== NOBODY && this.#holder !== pid) {
      const afterNs = this.#endNs - sinceStartNs(this.#clock);
      if (afterNs <= 0) return;
      if (file.f_flags & O_NONBLOCK) throw errno('EAGAIN');
      const timeout = afterNs === Infinity ? undefined : { clock: this.#clock, afterNs };
      const reason = yield* sleep_on(this.#changed, timeout);
      if (reason === 'signal') throw errno('ERESTARTSYS');
    }
  }
}
