/** The events that a sniffer has yet to take. Past a limit they are counted, and not kept. */
import type { RecordedEvent } from '../recording/events.js';
import type { Settled } from './source.js';

export const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;
/** About what an event takes in memory, besides its bytes. */
const EVENT_BYTES = 256;

export type BacklogItem = RecordedEvent | Settled;

const weightOf = (item: BacklogItem): number =>
  EVENT_BYTES + ('bytes' in item ? item.bytes.length : 0);

export class Backlog {
  #incoming: BacklogItem[] = [];
  /** The older items, the oldest last. */
  #outgoing: BacklogItem[] = [];
  #weight = 0;
  #limit = MAX_BACKLOG_BYTES;
  #missed: { missedEvents: number; missedBytes: number } | undefined;

  /** Events are being missed, and will be until `resume`. */
  get overflowed(): boolean {
    return this.#missed !== undefined;
  }

  /** Waiting for the half makes a few long gaps, rather than a great many short ones. */
  get readyToResume(): boolean {
    return this.overflowed && this.#weight <= MAX_BACKLOG_BYTES / 2;
  }

  add(item: BacklogItem): void {
    if (!this.#missed && this.#weight < this.#limit) {
      this.#incoming.push(item);
      this.#weight += weightOf(item);
    } else if ('type' in item) {
      this.miss(item.type === 'data' ? item.bytes.length : 0);
    }
  }

  /** Counts one event that is not kept, with the bytes of data in it. */
  miss(bytes: number): void {
    this.#missed ??= { missedEvents: 0, missedBytes: 0 };
    this.#missed.missedEvents++;
    this.#missed.missedBytes += bytes;
  }

  /** Says what was missed, and keeps events again. */
  resume(timeNs: number): void {
    const missed = this.#missed;
    this.#missed = undefined;
    if (missed) this.add({ timeNs, type: 'gap', ...missed });
  }

  /** Lifts the limit, for the few last words. */
  makeRoom(): void {
    this.#limit = Infinity;
  }

  take(): BacklogItem | undefined {
    if (this.#outgoing.length === 0) {
      this.#outgoing = this.#incoming.reverse();
      this.#incoming = [];
    }
    const item = this.#outgoing.pop();
    if (item) this.#weight -= weightOf(item);
    return item;
  }
}
