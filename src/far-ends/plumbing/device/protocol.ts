/**
 * What the board and a device say to each other over any byte stream.
 *
 * A frame is a kind (one byte), a length (two, big-endian) and that many bytes: data as it is, and
 * anything else as JSON. Each side always reads, and acknowledges a frame once it has acted on it.
 * A sender holds back while a window's worth is unacknowledged, so the stream's own buffers play no
 * part in back-pressure, and an acknowledgement is never stuck behind data.
 */
import type { Duplex } from 'node:stream';
import { messageOf } from '../../../base/errors.js';
import type { InputPins, OutputPins } from '../../../hardware/line-event.js';
import type { LineSettings } from '../../../hardware/line-format.js';
import type { RemoteUart } from '../../../hardware/remote-uart.js';

export const WINDOW_BYTES = 64 * 1024;
export const MAX_DATA_BYTES = 16 * 1024;
export const MAX_BREAK_MS = 60_000;
/** Pins and settings cannot be held back as data can. So far behind, a side is given up. */
const MAX_BEHIND_BYTES = 16 * WINDOW_BYTES;

const HEADER_BYTES = 3;
const KIND = { data: 1, json: 2, acknowledgement: 3 } as const;

export interface PortState {
  readonly settings: LineSettings;
  readonly pins: OutputPins;
  readonly open: boolean;
  /** A program has asked for input since the port was opened. */
  readonly read: boolean;
  readonly breaking: boolean;
  readonly request: RemoteUart['request'];
}

type Data = { type: 'data'; bytes: Buffer };

export type ToDevice =
  | Data
  | { type: 'hello'; port: string; state: PortState }
  | { type: 'state'; state: PortState }
  | { type: 'break' };

/** These take their turn on the line. */
export type LineStep =
  | Data
  | { type: 'pins'; pins: Partial<InputPins> }
  | { type: 'settings'; settings?: LineSettings }
  | { type: 'error'; errors: number; byte: number }
  | { type: 'break'; durationMs: number };

export type ToBoard =
  | LineStep
  | { type: 'ready' }
  /**
   * Asks the board to drop DCD and all waiting output the moment that DTR falls, and to ignore
   * steps until `hung up` answers that. A quick reopen then finds nothing of the call before.
   */
  | { type: 'hangs up' }
  | { type: 'hung up' }
  | { type: 'status'; text: string; level?: 'info' | 'warn' }
  /** Fails a `ttyfs run`, and leaves the cable in. */
  | { type: 'verdict'; text: string }
  | { type: 'failed'; text: string };

export function arePins(value: unknown): value is Partial<InputPins> {
  if (typeof value !== 'object' || value === null) return false;
  return Object.entries(value).every(
    ([name, level]) => ['cts', 'dsr', 'dcd', 'ri'].includes(name) && typeof level === 'boolean',
  );
}

export function isBreakDuration(value: unknown): value is number {
  return typeof value === 'number' && value > 0 && value <= MAX_BREAK_MS;
}

export interface ChannelListener<In> {
  /** `size` must be passed to `acknowledge`, now or later. Throwing ends the channel. */
  message(message: In, size: number): void;
  acknowledged(): void;
  /** Called once. There is a `problem` unless the stream has just ended. */
  ended(problem?: string): void;
}

export class Channel<In extends { type: string }, Out extends { type: string }> {
  /** The sizes of all frames so far. */
  sentBytes = 0;
  acknowledgedBytes = 0;

  readonly #stream: Duplex;
  readonly #listener: ChannelListener<In>;
  #input: Buffer = Buffer.alloc(0);
  #heldBytes = 0;
  #owedBytes = 0;
  #ended = false;

  constructor(stream: Duplex, listener: ChannelListener<In>) {
    this.#stream = stream;
    this.#listener = listener;
    for (const event of ['end', 'error', 'close']) stream.on(event, () => this.#end());
    stream.on('data', (chunk: Buffer) => {
      try {
        this.#receive(chunk);
      } catch (error) {
        this.#end(`it broke the protocol (${messageOf(error)})`);
      }
    });
    stream.resume();
    if (stream.destroyed) queueMicrotask(() => this.#end());
  }

  get full(): boolean {
    return this.sentBytes - this.acknowledgedBytes >= WINDOW_BYTES;
  }

  send(message: Out): void {
    const { bytes } = message as Partial<Data>;
    const payload = bytes ?? Buffer.from(JSON.stringify(message));
    this.sentBytes += HEADER_BYTES + payload.length;
    this.#write(bytes ? KIND.data : KIND.json, payload);
  }

  acknowledge(size: number): void {
    this.#heldBytes -= size;
    if (this.#owedBytes === 0) queueMicrotask(() => this.#payAcknowledgements());
    this.#owedBytes += size;
  }

  #payAcknowledgements(): void {
    const payload = Buffer.allocUnsafe(4);
    payload.writeUInt32BE(this.#owedBytes);
    this.#owedBytes = 0;
    this.#write(KIND.acknowledgement, payload);
  }

  #write(kind: number, payload: Buffer): void {
    if (this.#ended || !this.#stream.writable) return;
    const behind = Math.max(this.sentBytes - this.acknowledgedBytes, this.#stream.writableLength);
    if (behind > MAX_BEHIND_BYTES) return this.#end('it has stopped taking events');
    const header = Buffer.of(kind, payload.length >> 8, payload.length & 0xff);
    this.#stream.write(Buffer.concat([header, payload]));
  }

  #receive(chunk: Buffer): void {
    if (this.#ended) return;
    this.#input = this.#input.length > 0 ? Buffer.concat([this.#input, chunk]) : chunk;
    while (!this.#ended && this.#input.length >= HEADER_BYTES) {
      const input = this.#input;
      const size = HEADER_BYTES + input.readUInt16BE(1);
      if (input[0] < KIND.data || input[0] > KIND.acknowledgement) throw new Error('not a frame');
      if (input.length < size) return;
      this.#input = input.subarray(size);
      this.#dispatch(input[0], input.subarray(HEADER_BYTES, size), size);
    }
  }

  #dispatch(kind: number, payload: Buffer, size: number): void {
    if (kind === KIND.acknowledgement) {
      this.acknowledgedBytes += payload.readUInt32BE();
      if (this.acknowledgedBytes > this.sentBytes) throw new Error('too much is acknowledged');
      return this.#listener.acknowledged();
    }
    this.#heldBytes += size;
    if (this.#heldBytes > MAX_BEHIND_BYTES) throw new Error('the window is overrun');
    const message: unknown =
      kind === KIND.data ? { type: 'data', bytes: payload } : JSON.parse(payload.toString());
    this.#listener.message(message as In, size);
  }

  #end(problem?: string): void {
    if (this.#ended) return;
    this.#ended = true;
    // This may be the middle of the line's work, which is no time to pull a cable.
    queueMicrotask(() => this.#listener.ended(problem));
  }
}
