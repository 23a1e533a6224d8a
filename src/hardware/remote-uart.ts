/**
 * The UART at the far end of a cable, for a far end that is not one of the board's ports. It has no
 * registers and no driver: its owner writes bytes, sets pins, and is told what arrives.
 */
import { LSR } from '../abi/pxa-uart.js';
import type { Clock } from '../base/clock.js';
import { ByteRing } from '../base/ring.js';
import type { Unplug } from './cables.js';
import { type Connector, NO_INPUTS, Wire } from './connector.js';
import type { InputPins, OutputPins } from './line-event.js';
import {
  type LineFormat,
  lineFormat,
  type LineSettings,
  sameSettings,
  settingsOf,
} from './line-format.js';
import { Receiver } from './receiver.js';
import { type ByteRun, Transmitter } from './transmitter.js';

const QUEUE_BYTES = 16 * 1024;

/** How the port asks for a pause. A far end obeys whatever the port is set up to use. */
export interface FlowControl {
  readonly rtscts: boolean;
  readonly xonxoff: { readonly xon: number; readonly xoff: number } | undefined;
}

/** What the port's program has asked for. The line does not show this, but a real port needs it. */
export interface PortRequest {
  /** Before a divisor has rounded it. */
  readonly baud: number;
  readonly rtscts: boolean;
  /** IXON, IXOFF and IXANY, as in c_iflag. */
  readonly softwareFlow: number;
  readonly xon: number;
  readonly xoff: number;
}

/** The port's settings, as its driver knows them. */
export interface PortSetup {
  flow(): FlowControl;
  request(): PortRequest;
}

/**
 * These are called in the order in which things happen on the line, from inside the line's work.
 * They must only take note, and call back into the UART later.
 */
export interface RemoteListener {
  /** The cable is in. From here on, every change of the port is told. */
  plugged?(): void;
  /** `bytes` is on loan. `errors` holds LSR.PE and LSR.FE, and is 0 for more than one byte. */
  data?(bytes: Uint8Array, errors: number): void;
  /** The line was low for longer than a frame. */
  break?(): void;
  /** The port has begun or ended a break, however short. */
  breakLevel?(on: boolean): void;
  /** The port's DTR or RTS has changed. */
  pins?(pins: OutputPins): void;
  /** The port's own format has changed. */
  portFormat?(format: LineFormat): void;
  /** The port has been set up anew, so its flow control or its request may have changed. */
  portFlow?(): void;
  /** The port has been opened, or closed for the last time. */
  portPower?(on: boolean): void;
  /** A program has asked the port for input, for the first time since it was opened. */
  portRead?(): void;
}

export class RemoteUart {
  listener: RemoteListener = {};
  /** All that was written has left. Like the listener, it must only take note. */
  onDrained: (() => void) | undefined;
  readonly port: Connector;

  readonly #setup: PortSetup;
  readonly #queue = new ByteRing(QUEUE_BYTES);
  readonly #transmitter: Transmitter;
  readonly #receiver: Receiver;
  readonly #oneByte = new Uint8Array(1);
  #ownFormat: LineFormat | undefined;
  #rounds = false;
  #ownFlow: FlowControl | undefined;
  #format: LineFormat | undefined;
  #pins = NO_INPUTS;
  #plugged = false;
  #paused = false;
  #xoff = false;

  constructor(clock: Clock, port: Connector, setup: PortSetup, maxRunNs: number) {
    this.port = port;
    this.#setup = setup;
    const source = {
      peek: (next: ByteRun, farEndReady: boolean) => farEndReady && this.#peek(next),
      take: (count: number) => this.#queue.skip(count),
      backlog: () => this.#queue.length,
      emptied: () => this.#queue.length === 0 && this.onDrained?.(),
    };
    this.#transmitter = new Transmitter(clock, source, maxRunNs);
    this.#receiver = new Receiver(clock, {
      room: () =>
        this.flow.xonxoff
          ? 1
          : Math.min(Math.floor(maxRunNs / this.format.frameNs) || 1, QUEUE_BYTES),
      receive: (byte, errors) => this.#receive(byte, errors),
      receiveRun: (bytes, start, count) =>
        this.listener.data?.(bytes.subarray(start, start + count), 0),
      overrun() {}, // Faults are only ever injected into ports.
      activity() {},
    });
    this.#receiver.ready = () => !this.#paused;
    this.#receiver.observer = {
      driven() {},
      decoded() {},
      breakDriven: (on) => this.listener.breakLevel?.(on),
    };
  }

  /** Connects to the port. Until then, bytes and pins are held. */
  plugIn(): Unplug {
    const { port } = this;
    const wires = [
      new Wire(port.transmitter, this.#receiver),
      new Wire(this.#transmitter, port.receiver),
    ];
    let seen = { state: port.state, format: port.format, powered: port.powered };
    this.#plugged = true;
    port.drive(this.#pins);
    const unwatch = port.watch(() => {
      const old = seen;
      const { state, format, powered } = (seen = { ...port });
      this.#transmitter.cut();
      for (const wire of wires) wire.connected = !state.isolated;
      if (!powered || !this.flow.xonxoff) this.#xoff = false;
      this.#applyFormat();
      if (format !== old.format) this.listener.portFormat?.(format);
      this.listener.portFlow?.();
      if (powered !== old.powered) this.listener.portPower?.(powered);
      if (state.dtr !== old.state.dtr || state.rts !== old.state.rts) {
        this.listener.pins?.({ dtr: state.dtr, rts: state.rts });
      }
      this.#transmitter.kick();
    });
    this.listener.plugged?.();
    return () => {
      unwatch();
      this.#plugged = false;
      for (const wire of wires) wire.connected = false;
      port.receiver.relayedErrors = 0;
      port.drive(NO_INPUTS);
    };
  }

  /** Due once it is unplugged, or will never be plugged in. */
  dispose(): void {
    this.#transmitter.dispose();
    this.#receiver.dispose();
  }

  /** The format that this end sends and listens in. */
  get format(): LineFormat {
    const own = this.#ownFormat;
    if (!own || !this.#rounds || own.baud !== this.#setup.request().baud)
      return own ?? this.port.format;
    return lineFormat({ ...own, baud: this.port.format.baud });
  }

  /** How a real port that this end stands for is to be set up. */
  get request(): PortRequest & LineSettings {
    const request = this.#setup.request();
    return { ...request, ...settingsOf(this.#ownFormat ?? { ...this.port.format, ...request }) };
  }

  get ownSettings(): LineSettings | undefined {
    return this.#ownFormat;
  }

  /**
   * Gives this end settings of its own; undefined makes it follow the port's again. If it `rounds`,
   * the rate that the port's program has asked for is rounded here as it is there.
   */
  setSettings(settings: LineSettings | undefined, { rounds = false } = {}): void {
    this.#rounds = rounds;
    this.#ownFormat = settings && lineFormat(settings);
    if (this.#plugged) this.#applyFormat();
  }

  /** The flow control that this end obeys. */
  get flow(): FlowControl {
    const flow = this.#setup.flow();
    const own = this.#ownFlow;
    return own ? { rtscts: own.rtscts || flow.rtscts, xonxoff: flow.xonxoff ?? own.xonxoff } : flow;
  }

  /** Makes this end obey `flow` besides the port's. */
  setFlow(flow: FlowControl | undefined): void {
    this.#transmitter.cut();
    this.#ownFlow = flow;
    if (!this.flow.xonxoff) this.#xoff = false;
    this.#transmitter.kick();
  }

  /** Drives the port's modem inputs. */
  setPins(pins: Partial<InputPins>): void {
    this.#pins = { ...this.#pins, ...pins };
    if (this.#plugged) this.port.drive(this.#pins);
  }

  setBreak(on: boolean): void {
    this.#transmitter.setBreak(on);
  }

  /** The port gets `errors` with each frame from now on, which must be sent one at a time. */
  setErrors(errors: number): void {
    if (this.#plugged) this.port.receiver.relayedErrors = errors;
  }

  /** Whether there is nothing left to send. */
  get idle(): boolean {
    return this.#queue.length === 0 && !this.#transmitter.busy;
  }

  /** Queues what fits, and returns how much that was. `onDrained` tells when to offer the rest. */
  write(bytes: Uint8Array): number {
    const accepted = this.#queue.write(bytes, 0, bytes.length);
    this.#transmitter.kick();
    return accepted;
  }

  /** Drops what has not begun to leave. */
  discard(): void {
    this.#transmitter.cut();
    this.#queue.clear();
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** While paused, the port's transmitter waits, whatever its flow control. */
  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (!paused) this.#receiver.resumeSenders();
  }

  #applyFormat(): void {
    const { format } = this;
    if (sameSettings(format, this.#format)) return;
    this.#format = format;
    this.#receiver.setFormat(format);
    this.#transmitter.setFormat(format);
  }

  #peek(next: ByteRun): boolean {
    if (!this.#plugged || this.#queue.length === 0) return false;
    const { rtscts, xonxoff } = this.flow;
    if ((rtscts && !this.port.state.rts) || (xonxoff && this.#xoff)) return false;
    next.bytes = this.#queue.bytes;
    next.start = this.#queue.tail;
    next.count = this.#queue.contiguous;
    return true;
  }

  #receive(byte: number, errors: number): void {
    if (errors & LSR.BI) return this.listener.break?.();
    const { xonxoff } = this.flow;
    if (!xonxoff || errors || (byte !== xonxoff.xon && byte !== xonxoff.xoff)) {
      return this.listener.data?.(this.#oneByte.fill(byte), errors);
    }
    this.#xoff = byte === xonxoff.xoff;
    this.#transmitter.cut();
    this.#transmitter.kick();
  }
}
