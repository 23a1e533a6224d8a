/**
 * Process context: calls that may sleep, the queues that they sleep on, and their scheduler.
 * Linux: kernel/sched and linux/wait.h.
 *
 * A function that may sleep is a generator of type `Blocking<T>`, called with `yield*`. Any other
 * function cannot sleep, which is the rule for interrupt context, here checked by the compiler.
 * Unlike promises, generators resume in the middle of a clock step, so a writer refills its ring
 * at the right virtual instant however late the host is.
 */
import { errno } from '../../abi/errno.js';
import { type Clock, NS_PER_US, sinceStartNs, type Timer } from '../../base/clock.js';
import type { Log } from '../../base/log.js';

/** How late a sleeper's time-out may be. Linux: a task's timer_slack_ns. */
const TIMER_SLACK_NS = 50 * NS_PER_US;

export type WakeReason = 'woken' | 'timeout' | 'signal';

export interface Timeout {
  clock: Clock;
  afterNs: number;
}

interface Sleep {
  queue: WaitQueue | undefined;
  timeout: Timeout | undefined;
  uninterruptible?: boolean;
}

export type Blocking<T> = Generator<Sleep, T, WakeReason>;

/**
 * Sleeps once: until `queue` is woken, the time-out passes or the caller gets a signal. The
 * condition may have changed again by then, so check it in a loop. A signal stays pending, and
 * ends every later sleep of the same call at once.
 */
export function* sleep_on(queue: WaitQueue | undefined, timeout?: Timeout): Blocking<WakeReason> {
  return yield { queue, timeout };
}

/** Sleeps for the whole time. A signal stays pending. */
export function* schedule_timeout_uninterruptible(timeout: Timeout): Blocking<void> {
  yield { queue: undefined, timeout, uninterruptible: true };
}

/** Sleeps until `condition` holds; false if the time-out came first. A signal throws ERESTARTSYS. */
export function* wait_event_interruptible(
  queue: WaitQueue,
  condition: () => boolean,
  timeout?: Timeout,
): Blocking<boolean> {
  const endNs = timeout ? sinceStartNs(timeout.clock) + timeout.afterNs : 0;
  while (!condition()) {
    const left = timeout && { clock: timeout.clock, afterNs: endNs - sinceStartNs(timeout.clock) };
    const reason = yield* sleep_on(queue, left);
    if (reason === 'signal') throw errno('ERESTARTSYS');
    if (reason === 'timeout') return condition();
  }
  return true;
}

/** Something that the scheduler runs later: a woken task, a poller or a work item. */
export interface Runnable {
  run(): void;
}

/** Runs its function once, soon, however often it is queued before that. Linux: work_struct. */
export class Work implements Runnable {
  readonly #sched: Scheduler;
  readonly #action: () => void;
  #queued = false;

  constructor(sched: Scheduler, action: () => void) {
    this.#sched = sched;
    this.#action = action;
  }

  queue(batched = false): void {
    if (this.#queued) return;
    this.#queued = true;
    this.#sched.enqueue(this, batched);
  }

  run(): void {
    this.#queued = false;
    this.#action();
  }
}

/** Linux: wait_queue_head_t. */
export class WaitQueue {
  readonly #batched: boolean;
  readonly #sleepers: Task<unknown>[] = [];
  readonly #watchers: Work[] = [];

  /**
   * Whoever waits on a `batched` queue runs only once the clock has caught up with the host. That
   * suits readers: they get one large reply in place of many small ones, and the line cannot tell.
   */
  constructor(options: { batched?: boolean } = {}) {
    this.#batched = options.batched ?? false;
  }

  /** Makes every sleeper and watcher runnable. None of them runs inside this call. */
  wake_up(): void {
    const sleepers = this.#sleepers;
    while (sleepers.length > 0) sleepers[0].wake('woken', this.#batched);
    for (let i = 0; i < this.#watchers.length; i++) this.#watchers[i].queue(true);
  }

  /** Queues `watcher` on every wake-up until `unwatch`, as poll needs. Adding twice is harmless. */
  watch(watcher: Work): void {
    if (!this.#watchers.includes(watcher)) this.#watchers.push(watcher);
  }

  unwatch(watcher: Work): void {
    removeFrom(this.#watchers, watcher);
  }

  /** For `Task` alone. */
  addSleeper(task: Task<unknown>): void {
    this.#sleepers.push(task);
  }

  /** For `Task` alone. */
  removeSleeper(task: Task<unknown>): void {
    removeFrom(this.#sleepers, task);
  }
}

function removeFrom<T>(items: T[], item: T): void {
  const index = items.indexOf(item);
  if (index < 0) return;
  items.copyWithin(index, index + 1);
  items.pop();
}

/** One system call in progress. It ends in exactly one call of `onResult` or `onError`. */
export class Task<T> implements Runnable {
  readonly #sched: Scheduler;
  readonly #call: Blocking<T>;
  readonly #onResult: (result: never) => void;
  readonly #onError: (error: unknown) => void;
  #asleep = false;
  #uninterruptible = false;
  #queue: WaitQueue | undefined;
  #timer: Timer | undefined;
  #reason: WakeReason = 'woken';
  #signalPending = false;
  #done = false;

  constructor(
    sched: Scheduler,
    call: Blocking<T>,
    onResult: (result: T) => void,
    onError: (error: unknown) => void,
  ) {
    this.#sched = sched;
    this.#call = call;
    this.#onResult = onResult;
    this.#onError = onError;
  }

  get done(): boolean {
    return this.#done;
  }

  /** Gives the caller a signal. Harmless once the call has ended. */
  interrupt(): void {
    this.#signalPending = true;
    if (!this.#uninterruptible) this.wake('signal', false);
  }

  wake(reason: WakeReason, batched: boolean): void {
    if (!this.#asleep) return;
    this.#asleep = false;
    this.#queue?.removeSleeper(this);
    this.#timer?.disarm();
    this.#reason = reason;
    this.#sched.enqueue(this, batched);
  }

  run(): void {
    let step: IteratorResult<Sleep, T>;
    try {
      step = this.#call.next(this.#reason);
      while (!step.done && this.#signalPending && !step.value.uninterruptible)
        step = this.#call.next('signal');
    } catch (error) {
      this.#done = true;
      this.#onError(error);
      return;
    }
    if (step.done) {
      this.#done = true;
      this.#onResult(step.value as never);
    } else {
      this.#sleep(step.value);
    }
  }

  #sleep({ queue, timeout, uninterruptible = false }: Sleep): void {
    this.#uninterruptible = uninterruptible;
    this.#asleep = true;
    this.#queue = queue;
    queue?.addSleeper(this);
    this.#timer = timeout?.clock.timer(() => this.wake('timeout', false));
    this.#timer?.armAt(timeout!.clock.nowNs() + timeout!.afterNs, TIMER_SLACK_NS);
  }
}

/** First in, first out, without the copying that `Array.shift` may do. */
class RunQueue {
  readonly #items: (Runnable | undefined)[] = [];
  #next = 0;
  #end = 0;

  get empty(): boolean {
    return this.#next === this.#end;
  }

  push(item: Runnable): void {
    this.#items[this.#end++] = item;
  }

  shift(): Runnable | undefined {
    if (this.empty) return undefined;
    const item = this.#items[this.#next];
    this.#items[this.#next++] = undefined;
    if (this.empty) this.#next = this.#end = 0;
    return item;
  }
}

export class Scheduler {
  /** How far the wall clock is behind during `Gate.observe`. A time-out must not lose that much. */
  lagNs = 0;
  readonly #log: Log;
  readonly #prompt = new RunQueue();
  readonly #batched = new RunQueue();
  #running = false;

  constructor(log: Log) {
    this.#log = log;
  }

  /** Runs `call` up to its first sleep, or its end. */
  spawn<T>(
    call: Blocking<T>,
    onResult: (result: T) => void,
    onError: (error: unknown) => void,
  ): Task<T> {
    const task = new Task(this, call, onResult, onError);
    task.run();
    return task;
  }

  enqueue(runnable: Runnable, batched: boolean): void {
    (batched ? this.#batched : this.#prompt).push(runnable);
  }

  /** Runs what must happen at this virtual instant. */
  runPrompt(): void {
    if (!this.#prompt.empty) this.#run(false);
  }

  /** Runs everything that is runnable, and returns how much that was. */
  runAll(): number {
    return this.#run(true);
  }

  #run(batchedToo: boolean): number {
    if (this.#running) return 0;
    this.#running = true;
    let count = 0;
    for (; ; count++) {
      const next = this.#prompt.shift() ?? (batchedToo ? this.#batched.shift() : undefined);
      if (!next) break;
      try {
        next.run();
      } catch (error) {
        this.#log.bug('deferred work', error);
      }
    }
    this.#running = false;
    return count;
  }
}
