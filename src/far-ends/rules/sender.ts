/** Puts a device's messages on the line when they are due, each one whole. */
import type { Timer } from '../../base/clock.js';
import type { InputPins } from '../../hardware/line-event.js';
import type { FarEndContext } from '../far-end.js';
import { Outbox } from '../plumbing/outbox.js';

const MAX_WAITING_BYTES = 256 * 1024;
/** What a message counts for besides its bytes, so that empty ones are bounded too. */
const MESSAGE_BYTES = 64;

export interface Message {
  /** Replies and greetings keep their order. A tick passes those that are not yet due. */
  readonly kind: 'reply' | 'greeting' | 'tick';
  readonly bytes: Uint8Array;
  readonly pins: Partial<InputPins> | undefined;
  /** Since the board's start. */
  readonly dueNs: number;
}

export class Sender {
  readonly #context: FarEndContext;
  readonly #outbox: Outbox;
  readonly #due: Timer;
  readonly #sent: (message: Message) => void;
  #ordered: Message[] = [];
  #ticks: Message[] = [];
  #leaving: Message | undefined;

  #waitingBytes = 0;

  constructor(context: FarEndContext, sent: (message: Message) => void) {
    this.#context = context;
    this.#sent = sent;
    this.#outbox = new Outbox(context);
    this.#due = context.clock.timer(() => this.#sendNext());
  }

  /** No more requests should be taken until a message has been sent. */
  get full(): boolean {
    return this.#waitingBytes >= MAX_WAITING_BYTES;
  }

  add(message: Message): void {
    (message.kind === 'tick' ? this.#ticks : this.#ordered).push(message);
    this.#count(message, 1);
    this.#sendNext();
  }

  /** Drops greetings and ticks, so that the next open does not get half of one. */
  dropUnasked(): void {
    for (const message of this.#ordered) if (message.kind !== 'reply') this.#count(message, -1);
    this.#ordered = this.#ordered.filter(({ kind }) => kind === 'reply');
    this.#ticks = [];
    if (this.#leaving && this.#leaving.kind !== 'reply') this.#outbox.discard();
    this.#sendNext();
  }

  close(): void {
    this.#outbox.close();
    this.#due.disarm();
  }

  #count({ kind, bytes }: Message, sign: 1 | -1): void {
    if (kind !== 'tick') this.#waitingBytes += sign * (bytes.length + MESSAGE_BYTES);
  }

  #sendNext(): void {
    this.#due.disarm();
    if (this.#leaving) return;
    const { clock } = this.#context;
    const firstDueNs = this.#ordered.at(0)?.dueNs ?? Infinity;
    const queue = (this.#ticks.at(0)?.dueNs ?? Infinity) < firstDueNs ? this.#ticks : this.#ordered;
    const message = queue.at(0);
    if (!message) return;
    const atNs = message.dueNs - clock.originNs;
    if (atNs > clock.nowNs()) return this.#due.armAt(atNs);
    this.#leaving = queue.shift();
    this.#outbox.send(message.bytes);
    if (message.pins) this.#outbox.setPins(message.pins);
    this.#outbox.do(() => {
      this.#leaving = undefined;
      this.#count(message, -1);
      this.#sent(message);
      this.#sendNext();
    });
  }
}
