/** A lock that may be held across a sleep. Linux: linux/mutex.h. */
import { type Blocking, wait_event_interruptible, WaitQueue } from './sched.js';

export class Mutex {
  readonly #waiters = new WaitQueue();
  #locked = false;

  get locked(): boolean {
    return this.#locked;
  }

  trylock(): boolean {
    if (this.#locked) return false;
    return (this.#locked = true);
  }

  /** Throws ERESTARTSYS, without the lock, on a signal. */
  *lock_interruptible(): Blocking<void> {
    yield* wait_event_interruptible(this.#waiters, () => this.trylock());
  }

  unlock(): void {
    this.#locked = false;
    this.#waiters.wake_up();
  }
}
