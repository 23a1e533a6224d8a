/** The server's end of a sniffer's stream: it sends what a tap has seen, as fast as it is taken. */
import type { Socket } from 'node:net';
import type { Clock } from '../base/clock.js';
import type { Slot } from '../board/slot.js';
import type { Gate } from '../linux/kernel/kernel.js';
import { eventLine } from '../recording/format.js';
import { Tap } from './tap.js';

/** How long events gather before they are sent. A quiet line sets no timer. */
const TICK_MS = 20;
/** How much is put into words in one turn of the event loop, which the ports need too. */
const TURN_CHARACTERS = 128 * 1024;

export class Sender {
  readonly #socket: Socket;
  readonly #gate: Gate;
  readonly #tap: Tap;
  #timer: NodeJS.Timeout | undefined;
  #sending = false;
  #finished = false;

  constructor(slot: Slot, clock: Clock, gate: Gate, socket: Socket) {
    this.#socket = socket;
    this.#gate = gate;
    this.#tap = gate.enter(() => new Tap(slot, clock, () => this.#wake()));
  }

  start(): void {
    const finish = (): void => this.finish();
    this.#socket.on('end', finish).on('close', finish).resume();
    if (this.#socket.readableEnded) finish();
    this.#send();
  }

  finish(): void {
    if (this.#finished) return;
    this.#gate.enter(() => this.#tap.close());
    this.#finished = true;
    clearTimeout(this.#timer);
    this.#send();
  }

  #wake(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#gate.enter(() => this.#finished || this.#tap.tick());
      this.#send();
    }, TICK_MS);
  }

  #send(): void {
    if (this.#sending || !this.#socket.writable) return;
    let text = '';
    for (let item; text.length < TURN_CHARACTERS && (item = this.#tap.take());) {
      text += 'settledNs' in item ? `${JSON.stringify(item)}\n` : eventLine(item);
    }
    if (text === '') return void (this.#finished && this.#socket.end());
    this.#sending = true;
    this.#socket.write(text, () =>
      setImmediate(() => {
        this.#sending = false;
        this.#send();
      }),
    );
  }
}
