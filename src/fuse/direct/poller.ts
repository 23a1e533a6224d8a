/** poll, select and epoll on one open device: answers the question, and tells when to ask again. */
import { POLLERR, POLLHUP } from '../../abi/fcntl.js';
import type { File, PollTable } from '../../kernel/file.js';
import { type Scheduler, type WaitQueue, Work } from '../../kernel/sched.js';
import type { CountPublisher } from './fionread.js';
import type { Notifier } from './notifier.js';

export class Poller implements PollTable {
  readonly #file: File;
  readonly #publisher: CountPublisher;
  readonly #notifier: Notifier;
  readonly #onWake: Work;
  readonly #queues = new Set<WaitQueue>();
  /** The kernel's name for the file. */
  #kh = 0;
  /** The events that somebody waits for. One notification serves all: each then asks anew. */
  #awaited = 0;

  constructor(sched: Scheduler, notifier: Notifier, file: File, publisher: CountPublisher) {
    this.#file = file;
    this.#publisher = publisher;
    this.#notifier = notifier;
    this.#onWake = new Work(sched, () => this.#woken());
  }

  /** Polls for a caller that may go on to wait. An edge-triggered one does, even if it is ready. */
  pollAndWatch(kh: number, events: number): number {
    this.#kh = kh;
    this.#awaited |= events | POLLERR | POLLHUP;
    return this.#file.f_op.poll(this.#file, this);
  }

  poll_wait(queue: WaitQueue): void {
    this.#queues.add(queue);
    queue.watch(this.#onWake);
  }

  close(): void {
    this.#awaited = 0;
    for (const queue of this.#queues) queue.unwatch(this.#onWake);
  }

  #woken(): void {
    if (this.#awaited === 0) return;
    if ((this.#file.f_op.poll(this.#file, this) & this.#awaited) === 0) return;
    this.#awaited = 0;
    this.#publisher.publish();
    this.#notifier.wakePollers(this.#kh);
  }
}
