/** What a device has asked for and the line has not yet done, fed to the board a window at a time. */
import {
  type Channel,
  type LineStep,
  MAX_DATA_BYTES,
  type ToBoard,
  type ToDevice,
} from './protocol.js';

/** A device that does not await its writes may get this far ahead of the line. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
/** About what a step weighs, besides its data. */
const STEP_BYTES = 128;

interface Entry {
  step: LineStep;
  readonly weight: number;
  /** Once all of it is sent: the count of acknowledged bytes at which it is done. */
  doneAt: number;
  resolve(): void;
  reject(error: Error): void;
}

export class SendQueue {
  readonly #channel: Channel<ToDevice, ToBoard>;
  // A set keeps its order and, unlike a long array, gives up its first member cheaply.
  readonly #unsent = new Set<Entry>();
  readonly #sent = new Set<Entry>();
  #weight = 0;
  #closed = false;

  constructor(channel: Channel<ToDevice, ToBoard>) {
    this.#channel = channel;
  }

  /** Resolves once `step` is done on the line. The promise may safely be ignored. */
  add(step: LineStep): Promise<void> {
    if (this.#weight > MAX_WAITING_BYTES) {
      throw new RangeError('the device is 16 MiB ahead of the line; await write()');
    }
    const weight = STEP_BYTES + (step.type === 'data' ? step.bytes.length : 0);
    const done = new Promise<void>((resolve, reject) => {
      this.#unsent.add({ step, weight, doneAt: Infinity, resolve, reject });
    });
    done.catch(() => {});
    this.#weight += weight;
    if (this.#closed) this.close();
    else this.advance();
    return done;
  }

  /** Due whenever the board has acknowledged something. */
  advance(): void {
    for (const entry of this.#sent) {
      if (entry.doneAt > this.#channel.acknowledgedBytes) break;
      this.#sent.delete(entry);
      this.#weight -= entry.weight;
      entry.resolve();
    }
    while (!this.#channel.full && this.#unsent.size > 0) {
      const [entry] = this.#unsent;
      this.#sendPieceOf(entry);
    }
  }

  /** Drops the data that the board does not have yet. Its writes resolve. */
  discard(): void {
    for (const entry of this.#unsent) {
      if (entry.step.type === 'data') entry.step = { type: 'data', bytes: Buffer.alloc(0) };
    }
  }

  close(): void {
    this.#closed = true;
    const error = new Error('the cable is out');
    for (const entry of [...this.#sent, ...this.#unsent]) entry.reject(error);
    this.#sent.clear();
    this.#unsent.clear();
    this.#weight = 0;
  }

  #sendPieceOf(entry: Entry): void {
    const { step } = entry;
    if (step.type === 'data' && step.bytes.length > MAX_DATA_BYTES) {
      entry.step = { type: 'data', bytes: step.bytes.subarray(MAX_DATA_BYTES) };
      return this.#channel.send({ type: 'data', bytes: step.bytes.subarray(0, MAX_DATA_BYTES) });
    }
    this.#unsent.delete(entry);
    this.#sent.add(entry);
    this.#channel.send(step);
    entry.doneAt = this.#channel.sentBytes;
  }
}
