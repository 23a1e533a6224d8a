/**
 * Moves a virtual board's clock while anybody waits. Between two events it lets JavaScript's own
 * promises settle, so what a test or a device does next happens at the same instant on every run.
 */
import { setImmediate } from 'node:timers';
import { NS_PER_MS } from '../../base/clock.js';
import { TtyfsError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Blocking, Task } from '../../linux/kernel/sched.js';
import { SteppedRuntime } from '../../linux/kernel/stepped.js';

/** Taken now, since a test may fake the timers later. */
const nextTurn = setImmediate;
/** How many events may pass before the test's process gets a turn. */
const EVENTS_PER_TURN = 1000;

export interface Call<T> {
  readonly result: Promise<T>;
  /** Gives the caller a signal. */
  interrupt(): void;
}

export function boardClosed(): TtyfsError {
  return new TtyfsError('the board is closed; create another');
}

export class Stepper extends SteppedRuntime {
  /** While there are any, each event is followed by a turn, since a device may have to answer it. */
  devices = 0;

  /** How to fail each wait. */
  readonly #waits = new Set<(error: unknown) => void>();
  /** Sleeps whose time has come. They end once nothing else is due. */
  readonly #waking: (() => void)[] = [];
  #scheduled = false;
  #turnWanted = false;
  #stopped = false;

  constructor(log: Log) {
    super(log);
    // This is how a wait goes on after something from outside has stirred a quiet board.
    this.clock.onTimersChanged(() => this.#stepSoon());
  }

  /** Time moves until `start` calls back. */
  during<T>(
    start: (resolve: (result: T) => void, reject: (error: unknown) => void) => void,
  ): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const ending =
        <Value>(settle: (value: Value) => void) =>
        (value: Value): void => {
          this.#waits.delete(fail);
          this.giveTurn();
          settle(value);
        };
      const fail = ending(reject);
      this.#waits.add(fail);
      this.enter(() => start(ending(resolve), fail));
      this.#stepSoon();
    });
  }

  /** Starts a system call. It gets a signal after `timeoutMs`. */
  call<T>(blocking: Blocking<T>, timeoutMs = Infinity): Call<T> {
    let task: Task<T>;
    const limit = this.clock.timer(() => task.interrupt());
    const result = this.during<T>((resolve, reject) => {
      if (timeoutMs < Infinity) limit.armAt(this.clock.nowNs() + timeoutMs * NS_PER_MS);
      task = this.kernel.sched.spawn(blocking, resolve, reject);
    }).finally(() => limit.disarm());
    return { result, interrupt: () => this.enter(() => task.interrupt()) };
  }

  /** Holds the next event back until the promises of this one have settled. */
  giveTurn(): void {
    this.#turnWanted = true;
  }

  /** Whatever else is due at the end of the sleep happens before it. */
  sleep(durationMs: number): Promise<void> {
    const { clock } = this;
    return this.during((resolve) => {
      clock.timer(() => this.#waking.push(resolve)).armAt(clock.nowNs() + durationMs * NS_PER_MS);
    });
  }

  /** Time stands still from now on. Whoever the start of `ending` has not woken is failed. */
  async stopWhile(ending: Promise<void>): Promise<void> {
    this.#stopped = true;
    // By then a device knows that its cable is out, so its broken sleep is no failure of its own.
    await new Promise(nextTurn);
    for (const fail of this.#waits) fail(boardClosed());
    await ending;
  }

  #next(): boolean {
    const wake = this.clock.untilDueNs > 0 && this.#waking.shift();
    if (!wake) return this.step();
    wake();
    return true;
  }

  #stepSoon(): void {
    if (this.#scheduled || this.#waits.size === 0) return;
    this.#scheduled = true;
    nextTurn(() => this.#takeTurn());
  }

  #takeTurn(): void {
    let more = this.#waits.size > 0 && !this.#stopped;
    this.#turnWanted = false;
    try {
      const events = this.devices > 0 ? 1 : EVENTS_PER_TURN;
      for (let i = 0; more && !this.#turnWanted && i < events; i++) more = this.#next();
    } catch (error) {
      for (const fail of this.#waits) fail(error);
    }
    this.#scheduled = false;
    if (more) this.#stepSoon();
  }
}
