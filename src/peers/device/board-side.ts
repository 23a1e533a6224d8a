/** The board's half of the device protocol: it puts whatever speaks on a stream onto a cable. */
import type { Duplex } from 'node:stream';
import { printable, TtyfsError } from '../../base/errors.js';
import { NS_PER_MS } from '../../clock/clock.js';
import { Batch } from '../batch.js';
import { endStream } from '../end-stream.js';
import { Outbox } from '../outbox.js';
import type { FarEnd, Peer, PeerContext } from '../peer.js';
import { areSettings, plainSettings } from '../settings.js';
import {
  arePins,
  Channel,
  isBreakDuration,
  type PortState,
  type ToBoard,
  type ToDevice,
} from './protocol.js';

const START_LIMIT_MS = 20_000;

class StreamDevice implements Peer {
  readonly ready: Promise<void>;

  readonly #stream: Duplex;
  readonly #context: PeerContext;
  readonly #channel: Channel<ToBoard, ToDevice>;
  readonly #outbox: Outbox;
  readonly #batch = new Batch((bytes) => this.#send({ type: 'data', bytes }));
  #starting: { resolve(): void; reject(error: Error): void } | undefined;
  #status = 'running';
  #over = false;

  constructor(stream: Duplex, context: PeerContext, whyEnded: () => Promise<string>) {
    this.#stream = stream;
    this.#context = context;
    const limit = setTimeout(() => {
      this.#fail(`it has not started within ${START_LIMIT_MS / 1000} s; look for an endless loop`);
    }, START_LIMIT_MS);
    this.ready = new Promise<void>((resolve, reject) => {
      this.#starting = { resolve, reject };
    }).finally(() => clearTimeout(limit));

    const { uart } = context;
    const tellState = (): void => this.#tell({ type: 'state', state: this.#portState() });
    uart.listener = {
      data: (bytes) => this.#batch.add(bytes),
      break: () => this.#tell({ type: 'break' }),
      plugged: tellState,
      pins: tellState,
      portFormat: tellState,
      portPower: tellState,
    };
    context.enter(() => uart.setPins({ cts: true, dsr: true, dcd: true }));
    this.#outbox = new Outbox(context);
    this.#channel = new Channel(stream, {
      message: (message, size) => this.#over || this.#receive(message, size),
      acknowledged: () => this.#resume(),
      ended: (problem) => {
        if (problem) this.#fail(problem);
        else if (!this.#over) void whyEnded().then((reason) => this.#fail(reason));
      },
    });
    this.#send({ type: 'hello', port: context.port, state: this.#portState() });
  }

  state(): string {
    return this.#channel.full ? `${this.#status}, not reading` : this.#status;
  }

  async close(): Promise<void> {
    this.#batch.flush();
    this.#over = true;
    this.#context.uart.listener = {};
    this.#outbox.close();
    await endStream(this.#stream);
  }

  #portState(): PortState {
    const { format, state, powered } = this.#context.uart.port;
    const pins = { dtr: state.dtr, rts: state.rts };
    return { settings: plainSettings(format), pins, open: powered };
  }

  #tell(message: ToDevice): void {
    this.#batch.flush();
    this.#send(message);
  }

  #send(message: ToDevice): void {
    this.#channel.send(message);
    if (this.#channel.full) this.#context.uart.setPaused(true);
  }

  #resume(): void {
    const { uart } = this.#context;
    if (uart.paused && !this.#channel.full) this.#context.enter(() => uart.setPaused(false));
  }

  /** Nothing in `message` is taken on trust. */
  #receive(message: ToBoard, size: number): void {
    const { uart } = this.#context;
    const outbox = this.#outbox;
    if (message.type === 'data' && Buffer.isBuffer(message.bytes)) {
      outbox.send(message.bytes);
    } else if (message.type === 'pins' && arePins(message.pins)) {
      outbox.do(() => uart.setPins(message.pins));
    } else if (
      message.type === 'settings' &&
      (!message.settings || areSettings(message.settings))
    ) {
      outbox.do(() => uart.setSettings(message.settings || undefined));
    } else if (message.type === 'break' && isBreakDuration(message.durationMs)) {
      outbox.do(() => uart.setBreak(true));
      outbox.wait(message.durationMs * NS_PER_MS);
      outbox.do(() => uart.setBreak(false));
      // A receiver must see the line idle before it can find the next start bit.
      outbox.wait(uart.format.frameNs);
    } else if (message.type === 'ready') {
      this.#starting?.resolve();
      this.#starting = undefined;
    } else if (message.type === 'discard') {
      outbox.discard();
    } else if (message.type === 'status' && typeof message.text === 'string') {
      this.#status = printable(message.text);
    } else if (message.type === 'failed' && typeof message.text === 'string') {
      return this.#fail(printable(message.text));
    } else {
      throw new Error('not a message');
    }
    outbox.do(() => this.#channel.acknowledge(size));
  }

  #fail(reason: string): void {
    if (this.#over) return;
    this.#over = true;
    if (this.#starting) this.#starting.reject(new TtyfsError(reason));
    // A failure that comes right behind `ready` waits until the board has the cable to pull.
    else setImmediate(() => this.#context.fail(reason));
  }
}

/** Resolves once the device on `stream` is ready. `whyEnded` explains a stream that just ends. */
export async function openDevice(
  stream: Duplex,
  context: PeerContext,
  whyEnded = (): Promise<string> => Promise.resolve('the device has gone'),
): Promise<Peer> {
  const device = new StreamDevice(stream, context, whyEnded);
  try {
    await device.ready;
  } catch (error) {
    await device.close();
    throw error;
  }
  return device;
}

/** The far end that is the device which `runDevice` runs at the other end of `stream`. */
export function streamFarEnd(text: string, stream: Duplex): FarEnd {
  return { text, open: (context) => openDevice(stream, context) };
}
