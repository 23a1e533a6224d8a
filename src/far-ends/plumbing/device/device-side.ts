/** The device's half of the device protocol: it makes a `DeviceLine` of a stream. */
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { quoted, TtyfsError } from '../../../base/errors.js';
import type { InputPins, OutputPins } from '../../../hardware/line-event.js';
import { type LineSettings, sameSettings, settingsOf } from '../../../hardware/line-format.js';
import { endStream } from '../end-stream.js';
import { areSettings, VALID_SETTINGS } from '../settings.js';
import type { Device, DeviceEvents, DeviceLine, LineOptions } from './device.js';
import { LineSplitter, TOO_LONG } from './lines.js';
import {
  arePins,
  Channel,
  isBreakDuration,
  MAX_BREAK_MS,
  type PortState,
  type ToBoard,
  type ToDevice,
} from './protocol.js';
import { SendQueue } from './send-queue.js';

const MAX_TEXT_LENGTH = 1000;

/** No real device can see the port being opened, so only those that come with ttyfs are told. */
type Events = DeviceEvents & { open: () => unknown; state: (state: PortState) => unknown };

/** One line: what was thrown, and where. */
function explain(error: unknown): string {
  if (error instanceof TtyfsError) return error.message;
  if (!(error instanceof Error)) return `the device threw ${inspect(error)}`;
  // A frame names its file by URL or, in CommonJS and under test runners, by path.
  const stack = error.stack?.replace(/\?cable=\d+/g, ''); // It marks one instance of a module.
  const frames = stack?.matchAll(/^ +at (?:.*\(|async )?((?:file:\/\/)?\/.+:\d+:\d+)\)?$/gm);
  const place = [...(frames ?? [])]
    .map(([, frame]) => (frame.startsWith('/') ? frame : fileURLToPath(frame)))
    .find((path) => !path.startsWith(fileURLToPath(new URL('.', import.meta.url))));
  return `the device threw ${String(error)}${place ? ` at ${place}` : ''}`;
}

export class DeviceEnd implements DeviceLine {
  port = '';
  /** Resolves after the `close` event. Rejects with what the device threw, if it did. */
  readonly finished: Promise<void>;

  readonly #channel: Channel<ToDevice, ToBoard>;
  readonly #output: SendQueue;
  readonly #device: (line: DeviceEnd) => unknown;
  readonly #listeners: { [Event in keyof Events]: Events[Event][] } = {
    data: [],
    pins: [],
    settings: [],
    break: [],
    open: [],
    state: [],
    close: [],
  };
  readonly #events: { message: ToDevice; size: number }[] = [];
  #state!: PortState;
  #latestState: PortState | undefined;
  #wake = (): void => {};
  #ended = false;
  #abandoned = false;
  #hangsUp = false;
  #failure: { error: unknown } | undefined;

  constructor(stream: Duplex, device: (line: DeviceEnd) => unknown) {
    this.#device = device;
    this.#channel = new Channel(stream, {
      message: (message, size) => {
        if (message.type === 'state') this.#latestState = message.state;
        this.#events.push({ message, size });
        this.#wake();
      },
      acknowledged: () => this.#output.advance(),
      ended: () => this.#end(),
    });
    this.#output = new SendQueue(this.#channel);
    this.finished = this.#run(stream);
  }

  get pins(): OutputPins {
    return this.#state.pins;
  }

  get settings(): LineSettings {
    return this.#state.settings;
  }

  on<Event extends keyof Events>(event: Event, listener: Events[Event]): void {
    if (!Object.hasOwn(this.#listeners, event)) {
      const valid = 'data, pins, settings, break or close, or call onLine';
      throw new TypeError(`${quoted(String(event))} is not an event; listen for ${valid}`);
    }
    this.#listeners[event].push(listener);
  }

  onLine(listener: (text: string, bytes: Buffer) => unknown, options?: LineOptions): void {
    if (typeof listener !== 'function' || !['object', 'undefined'].includes(typeof options)) {
      throw new TypeError('onLine takes a function, and then { delimiter, maxBytes } if need be');
    }
    const splitter = new LineSplitter(options);
    let warned = false;
    this.on('data', async (bytes) => {
      for (const line of splitter.split(bytes)) {
        if (line !== TOO_LONG) {
          if (this.#abandoned) return;
          await listener(line.toString(), line);
        } else if (!warned) {
          warned = true;
          const limit = `over ${splitter.maxBytes} bytes; check the delimiter, or raise maxBytes`;
          this.setStatus(`the device has dropped a line of ${limit}`, 'warn');
        }
      }
    });
  }

  write(data: Uint8Array | string): Promise<void> {
    if (typeof data !== 'string' && !ArrayBuffer.isView(data)) {
      throw new TypeError('write takes a string or a Uint8Array');
    }
    return this.#output.add({ type: 'data', bytes: Buffer.from(data) });
  }

  sendBreak(durationMs = 250): Promise<void> {
    if (isBreakDuration(durationMs)) return this.#output.add({ type: 'break', durationMs });
    throw new RangeError(`sendBreak takes milliseconds, above 0 and up to ${MAX_BREAK_MS}`);
  }

  setPins(pins: Partial<InputPins>): void {
    if (!arePins(pins)) throw new TypeError('setPins takes cts, dsr, dcd and ri, as booleans');
    void this.#output.add({ type: 'pins', pins: { ...pins } });
  }

  setSettings(given: Partial<LineSettings> | undefined): void {
    if (given === undefined) return void this.#output.add({ type: 'settings' });
    const settings = { dataBits: 8, parity: 'none', stopBits: 1, ...given };
    if (!areSettings(settings)) throw new RangeError(`setSettings takes ${VALID_SETTINGS}`);
    void this.#output.add({ type: 'settings', settings: settingsOf(settings) });
  }

  // For the devices that come with ttyfs

  /** Whether the cable is out, or DTR drops in one of the events that are waiting. */
  get hangupAhead(): boolean {
    const drops = (message: ToDevice): boolean =>
      message.type === 'state' && this.pins.dtr && !message.state.pins.dtr;
    return this.#ended || this.#events.some(({ message }) => drops(message));
  }

  /** As of the latest event. */
  get state(): PortState {
    return this.#state;
  }

  /** As it will be after the events that are waiting. */
  get latestState(): PortState {
    return this.#latestState ?? this.#state;
  }

  /** Passes on a real port's error or break, as `Outbox.relayError` does. */
  relayError(errors: number, byte: number): void {
    void this.#output.add({ type: 'error', errors, byte });
  }

  get unplugged(): boolean {
    return this.#ended;
  }

  /** From now on a fall of DTR drops DCD at once, and all that has not left yet. */
  hangUpWithDtr(): void {
    this.#hangsUp = true;
    this.#channel.send({ type: 'hangs up' });
  }

  get portState(): PortState {
    return this.#state;
  }

  /** Fails a `ttyfs run`, and leaves the cable in. */
  failRun(reason: string): void {
    this.#channel.send({ type: 'verdict', text: reason.slice(0, MAX_TEXT_LENGTH) });
  }

  /** What `ttyfs status` shows. With a `level` it is also logged. */
  setStatus(text: string, level?: 'info' | 'warn'): void {
    this.#channel.send({ type: 'status', text: text.slice(0, MAX_TEXT_LENGTH), level });
  }

  /** Has the cable pulled out. Once it is out, errors are to be expected and do not count. */
  fail(error: unknown): void {
    if (this.#ended) return;
    this.#failure = { error };
    this.#channel.send({ type: 'failed', text: explain(error).slice(0, MAX_TEXT_LENGTH) });
    this.#end();
  }

  /** No listener is called again, not even for `close`. */
  abandon(): void {
    this.#abandoned = true;
    this.#ended = true;
  }

  #end(): void {
    this.#ended = true;
    this.#output.close();
    this.#wake();
  }

  async #run(stream: Duplex): Promise<void> {
    while (!this.#failure && (this.#events.length > 0 || !this.#ended)) {
      if (this.#events.length > 0) await this.#handleNext();
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    await this.#emit('close');
    await endStream(stream);
    if (this.#failure) throw this.#failure.error;
  }

  async #handleNext(): Promise<void> {
    const [{ message }] = this.#events;
    // Data that has piled up behind a slow listener is handed over in one piece.
    const others = this.#events.findIndex((event) => event.message.type !== 'data');
    const taken = this.#events.splice(0, others < 0 ? Infinity : Math.max(others, 1));
    if (message.type === 'data') {
      const pieces = taken.flatMap((event) =>
        'bytes' in event.message ? event.message.bytes : [],
      );
      await this.#emit('data', Buffer.concat(pieces));
    } else if (message.type === 'hello') {
      this.#start(message.port, message.state);
    } else if (message.type === 'state') {
      await this.#change(message.state);
    } else {
      await this.#emit('break');
    }
    this.#channel.acknowledge(taken.reduce((sum, { size }) => sum + size, 0));
  }

  #start(port: string, state: PortState): void {
    this.port = port;
    this.#state = state;
    try {
      Promise.resolve(this.#device(this)).catch((error) => this.fail(error));
      this.#channel.send({ type: 'ready' });
    } catch (error) {
      this.fail(error);
    }
  }

  async #change(state: PortState): Promise<void> {
    const { settings, pins, open } = this.#state;
    this.#state = state;
    await this.#emit('state', state);
    if (!sameSettings(state.settings, settings)) await this.#emit('settings', state.settings);
    if (state.open && !open) await this.#emit('open');
    if (state.pins.dtr !== pins.dtr || state.pins.rts !== pins.rts) {
      await this.#emit('pins', state.pins);
    }
    if (this.#hangsUp && pins.dtr && !state.pins.dtr) {
      this.#output.discard();
      this.#channel.send({ type: 'hung up' });
    }
  }

  async #emit<Event extends keyof Events>(
    event: Event,
    ...values: Parameters<Events[Event]>
  ): Promise<void> {
    for (const listener of [...this.#listeners[event]]) {
      if (this.#abandoned) return;
      try {
        await (listener as (...values: unknown[]) => unknown)(...values);
      } catch (error) {
        return this.fail(error);
      }
    }
  }
}

/**
 * Runs `device` for the `streamFarEnd` at the other end of `stream`. Resolves when the cable is out
 * and the device has closed; rejects with what the device threw.
 */
export function runDevice(stream: Duplex, device: Device): Promise<void> {
  return new DeviceEnd(stream, device).finished;
}
