/**
 * poll, select and epoll on one open device: answers the question, and tells when to ask again.
 * For as long as it lives, the device's FIONREAD count is published.
 */
import { POLLERR, POLLHUP } from '../../abi/fcntl.js';
import type { File, PollTable } from '../../linux/kernel/file.js';
import { type Scheduler, type WaitQueue, Work } from '../../linux/kernel/sched.js';
import type { Notifier } from './notifier.js';
import type { Publisher } from './session.js';

const ALWAYS_AWAITED = POLLERR | POLLHUP;

export class Poller implements PollTable {
  readonly #file: File;
  readonly #publisher: Publisher;
  readonly #notifier: Notifier;
  readonly #sched: Scheduler;
  readonly #watches = new Map<WaitQueue, Work>();
  /** The kernel's name for the file. */
  #kh = 0;
  /** The events that somebody waits for. One notification serves all: each then asks anew. */
  #awaited = 0;

  constructor(sched: Scheduler, notifier: Notifier, file: File, publisher: Publisher) {
    this.#file = file;
    this.#publisher = publisher;
    this.#notifier = notifier;
    this.#sched = sched;
    publisher.opened(file);
  }

  /** Polls for a caller that may go on to wait. An edge-triggered one does, even if it is ready. */
  pollAndWatch(kh: number, events: number): number {
    this.#kh = kh;
    this.#awaited |= events | ALWAYS_AWAITED;
    return this.#file.f_op.poll(this.#file, this);
  }

  poll_wait(queue: WaitQueue, events = ~0): void {
    if (!this.#watches.has(queue)) this.#watch(queue, events | ALWAYS_AWAITED);
  }

  close(): void {
    this.#awaited = 0;
    for (const [queue, work] of this.#watches) queue.unwatch(work);
    this.#publisher.closed(this.#file);
  }

  #watch(queue: WaitQueue, events: number): void {
    const work = new Work(this.#sched, () => this.#woken(events));
    this.#watches.set(queue, work);
    queue.watch(work);
  }

  /** A notification names no event, so room to write must not pass for an edge of old input. */
  #woken(events: number): void {
    if (this.#awaited === 0) return;
    if ((this.#file.f_op.poll(this.#file, this) & this.#awaited & events) === 0) return;
    this.#awaited = 0;
    this.#publisher.publish();
    this.#notifier.wakePollers(this.#kh);
  }
}
