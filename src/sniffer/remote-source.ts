/** The client's end of a sniffer's stream. */
import type { Socket } from 'node:net';
import { TtyfsError } from '../base/errors.js';
import type { RecordedEvent, RecordingHeader } from '../recording/events.js';
import { Fields } from '../recording/fields.js';
import { MAX_LINE_BYTES, readEvent } from '../recording/format.js';
import { LineSplitter } from '../recording/line-splitter.js';
import type { SniffBatch, SniffSource, SniffStart } from './source.js';

/**
 * Iterate over it, or over its `batches`, once. The last event is `end`; if the server goes without
 * that, the loop throws. Whoever is slow to take events holds up nothing, and gets a `gap`.
 */
export class RemoteSource implements SniffSource, AsyncIterable<RecordedEvent> {
  readonly header: RecordingHeader;
  readonly maxBaud: number;
  readonly #socket: Socket;

  constructor(socket: Socket, { header, maxBaud }: SniffStart) {
    this.#socket = socket;
    this.header = header;
    this.maxBaud = maxBaud;
  }

  /** Asks for the end. The loop still gets all that has happened until now. */
  stop(): void {
    this.#socket.end();
  }

  /** Leaves at once, for a sniffer that nobody will iterate over. */
  abandon(): void {
    this.#socket.destroy();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RecordedEvent> {
    for await (const { events } of this.batches()) yield* events;
  }

  async *batches(): AsyncGenerator<SniffBatch> {
    const cutOff = (): Error =>
      new TtyfsError('the server went away, so the last of what happened on the line is missing');
    const lines = new LineSplitter(MAX_LINE_BYTES, cutOff);
    let settledNs = 0;
    for await (const chunk of this.#chunks()) {
      const events: RecordedEvent[] = [];
      lines.feed(chunk);
      for (let line; (line = lines.next()) !== undefined;) {
        const fields = Fields.parse(line);
        if (fields.has('settledNs')) settledNs = fields.amount('settledNs');
        else events.push(readEvent(fields));
      }
      yield { events, settledNs };
      if (events.at(-1)?.type === 'end') return;
    }
    throw cutOff();
  }

  /** A reset is just another way for the stream to stop short. */
  async *#chunks(): AsyncGenerator<Buffer> {
    try {
      yield* this.#socket;
    } catch {
      return;
    }
  }
}
