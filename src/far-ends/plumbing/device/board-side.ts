/** The board's half of the device protocol: it puts whatever speaks on a stream onto a cable. */
import { EventEmitter, once } from 'node:events';
import type { Duplex } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import { LSR } from '../../../abi/pxa-uart.js';
import { NS_PER_MS } from '../../../base/clock.js';
import { printable, TtyfsError } from '../../../base/errors.js';
import { settingsOf } from '../../../hardware/line-format.js';
import type { FarEndPlan, FarEnd, FarEndContext } from '../../far-end.js';
import { Batch } from '../batch.js';
import { endStream } from '../end-stream.js';
import { Outbox } from '../outbox.js';
import { areSettings } from '../settings.js';
import {
  arePins,
  Channel,
  isBreakDuration,
  type LineStep,
  type PortState,
  type ToBoard,
  type ToDevice,
} from './protocol.js';

const START_LIMIT_MS = 20_000;
/** A device that takes nothing for this long is not waited for. */
const STALL_LIMIT_MS = 2000;
const LINE_ERRORS: readonly number[] = [LSR.PE, LSR.FE, LSR.OE, LSR.BI];

type DeviceFarEnd = FarEnd & Required<Pick<FarEnd, 'drained'>>;

class StreamDevice implements DeviceFarEnd {
  readonly ready: Promise<void>;

  readonly #stream: Duplex;
  readonly #context: FarEndContext;
  readonly #channel: Channel<ToBoard, ToDevice>;
  readonly #outbox: Outbox;
  readonly #batch = new Batch((bytes) => this.#send({ type: 'data', bytes }));
  readonly #progress = new EventEmitter();
  #starting: { resolve(): void; reject(error: Error): void } | undefined;
  #status = 'running';
  #verdict = '';
  #verdicts = 0;
  #over = false;
  #dtr: boolean;
  #told: PortState | undefined;
  #hangsUp = false;
  #hangups = 0;
  #hangupsAnswered = 0;

  constructor(stream: Duplex, context: FarEndContext, whyEnded: () => Promise<string>) {
    this.#stream = stream;
    this.#context = context;
    const limit = setTimeout(() => {
      this.#fail(
        `it has not started within ${START_LIMIT_MS / 1000} s; look for an endless loop, or for a stopped process that it waits for`,
      );
    }, START_LIMIT_MS);
    this.ready = new Promise<void>((resolve, reject) => {
      this.#starting = { resolve, reject };
    }).finally(() => clearTimeout(limit));

    const { uart } = context;
    const tellState = (): void => this.#tellState();
    this.#dtr = uart.port.state.dtr;
    uart.listener = {
      data: (bytes) => this.#batch.add(bytes),
      break: () => this.#tell({ type: 'break' }),
      plugged: tellState,
      pins: tellState,
      portFormat: tellState,
      portFlow: tellState,
      portPower: tellState,
      breakLevel: tellState,
      portRead: tellState,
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

  /** With its count, a repeat is news to a run that has joined in between. */
  get verdict(): string | undefined {
    if (this.#verdicts === 0) return undefined;
    const count = this.#verdicts > 1 ? ` (failure ${this.#verdicts})` : '';
    return `${this.#context.port}: ${this.#verdict}${count}`;
  }

  async drained(): Promise<void> {
    this.#batch.flush();
    const { sentBytes } = this.#channel;
    try {
      while (!this.#over && this.#channel.acknowledgedBytes < sentBytes) {
        await once(this.#progress, 'progress', { signal: AbortSignal.timeout(STALL_LIMIT_MS) });
      }
    } catch {
      // It has stalled.
    }
  }

  async close(): Promise<void> {
    this.#batch.flush();
    this.#over = true;
    this.#progress.emit('progress');
    this.#context.uart.listener = {};
    this.#outbox.close();
    await endStream(this.#stream);
  }

  #portState(): PortState {
    const { port, request } = this.#context.uart;
    const { format, state, powered, transmitter } = port;
    const pins = { dtr: state.dtr, rts: state.rts };
    return {
      settings: settingsOf(format),
      pins,
      open: powered,
      read: this.#context.portIsRead(),
      breaking: transmitter.breaking,
      request,
    };
  }

  #tellState(): void {
    const state = this.#portState();
    if (isDeepStrictEqual(state, this.#told)) return;
    this.#told = state;
    const hangup = this.#hangsUp && this.#dtr && !state.pins.dtr;
    this.#dtr = state.pins.dtr;
    this.#tell({ type: 'state', state });
    if (!hangup) return;
    this.#hangups++;
    this.#outbox.discard();
    this.#context.uart.setPins({ dcd: false });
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
    this.#progress.emit('progress');
  }

  /** Nothing in `message` is taken on trust. */
  #receive(message: ToBoard, size: number): void {
    const { log, port } = this.#context;
    if (message.type === 'ready') {
      this.#outbox.catchUp(); // Its first pins and settings hold before the cable is in.
      this.#starting?.resolve();
      this.#starting = undefined;
    } else if (message.type === 'hangs up') {
      this.#hangsUp = true;
    } else if (message.type === 'hung up') {
      this.#hangupsAnswered++;
    } else if (message.type === 'status') {
      this.#status = printable(message.text);
      if (message.level)
        log[message.level === 'warn' ? 'warn' : 'info'](`${port}: ${this.#status}`);
    } else if (message.type === 'verdict') {
      this.#verdict = printable(message.text);
      this.#verdicts++;
    } else if (message.type === 'failed') {
      return this.#fail(printable(message.text), true);
    } else if (this.#hangupsAnswered === this.#hangups) {
      this.#queue(message);
    }
    this.#outbox.do(() => this.#channel.acknowledge(size));
  }

  #queue(step: LineStep): void {
    const { uart } = this.#context;
    const outbox = this.#outbox;
    if (step.type === 'data' && Buffer.isBuffer(step.bytes)) {
      outbox.send(step.bytes);
    } else if (step.type === 'pins' && arePins(step.pins)) {
      const hangups = this.#hangups;
      outbox.do(() => hangups === this.#hangups && uart.setPins(step.pins));
    } else if (
      step.type === 'settings' &&
      (step.settings === undefined || areSettings(step.settings))
    ) {
      outbox.do(() => uart.setSettings(step.settings));
    } else if (step.type === 'error' && LINE_ERRORS.includes(step.errors)) {
      outbox.relayError(step.errors, Number(step.byte));
    } else if (step.type === 'break' && isBreakDuration(step.durationMs)) {
      outbox.do(() => uart.setBreak(true));
      outbox.wait(step.durationMs * NS_PER_MS);
      outbox.setBreak(false);
    } else {
      throw new Error('not a message');
    }
  }

  #fail(reason: string, thrown = false): void {
    if (this.#over) return;
    this.#over = true;
    if (this.#starting) this.#starting.reject(new TtyfsError(reason));
    else this.#context.fail(reason, thrown);
  }
}

/** Resolves once the device on `stream` is ready. `whyEnded` explains a stream that just ends. */
export async function openDevice(
  stream: Duplex,
  context: FarEndContext,
  whyEnded = (): Promise<string> => Promise.resolve('the device has gone'),
): Promise<DeviceFarEnd> {
  const device = new StreamDevice(stream, context, whyEnded);
  try {
    await device.ready;
  } catch (error) {
    await device.close();
    throw error;
  }
  return device;
}

/** The name of a far end that is a function of a test's own, and no module. */
export const OWN_DEVICE = 'device';

/** The far end that is the device which `runDevice` runs at the other end of `stream`. */
export function streamFarEnd(text: string, stream: Duplex): FarEndPlan {
  return { text, rethrows: true, open: (context) => openDevice(stream, context) };
}
