/** A port's socket: where its UART meets a cable, and where a sniffer clips on. */
import { LSR } from '../abi/pxa-uart.js';
import { type Clock, sinceStartNs } from '../base/clock.js';
import type {
  Direction,
  InputPins,
  LineChange,
  LineError,
  LineListener,
  OutputPins,
  Pins,
} from './line-event.js';
import { type LineFormat, lineFormat, sameSettings } from './line-format.js';
import type { Receiver } from './receiver.js';
import { connect, type FrameRun, type Transmitter } from './transmitter.js';

export const NO_INPUTS: InputPins = { cts: false, dsr: false, dcd: false, ri: false };

const LINE_ERRORS = { parity: LSR.PE, frame: LSR.FE, break: LSR.BI, overrun: LSR.OE } as const;

function lineErrors(bits: number): LineError[] {
  if (bits & LSR.BI) return ['break'];
  return (Object.keys(LINE_ERRORS) as LineError[]).filter((name) => bits & LINE_ERRORS[name]);
}

/** What a UART does to its socket. */
export interface ConnectorState extends OutputPins {
  /** The UART is in its own loopback, and cut off from the cable. */
  readonly isolated: boolean;
  /** An RS-485 transceiver should keep listening while it sends. */
  readonly hearsItself: boolean;
}

export class Connector {
  readonly transmitter: Transmitter;
  readonly receiver: Receiver;
  /** The UART's format, or the last one that it had. */
  format: LineFormat = lineFormat({ baud: 9600, dataBits: 8, parity: 'none', stopBits: 1 });
  powered = false;
  state: ConnectorState = { dtr: false, rts: false, isolated: false, hearsItself: false };
  /** What the cable drives, with forced pins laid over it. */
  inputs = NO_INPUTS;
  /** Inputs that are held whatever the cable does. */
  forced: Partial<InputPins> = {};

  readonly #clock: Clock;
  readonly #onInputs: () => void;
  readonly #watchers = new Set<() => void>();
  readonly #listeners = new Set<LineListener>();
  #driven = NO_INPUTS;

  constructor(clock: Clock, transmitter: Transmitter, receiver: Receiver, onInputs: () => void) {
    this.#clock = clock;
    this.transmitter = transmitter;
    this.receiver = receiver;
    this.#onInputs = onInputs;
  }

  get pins(): Pins {
    return { dtr: this.state.dtr, rts: this.state.rts, ...this.inputs };
  }

  // The UART's side

  setState(state: ConnectorState): void {
    const old = this.state;
    const pinsChanged = old.dtr !== state.dtr || old.rts !== state.rts;
    if (!pinsChanged && old.isolated === state.isolated && old.hearsItself === state.hearsItself) {
      return;
    }
    this.transmitter.cut(); // Frames that have ended came before this change.
    this.state = state;
    if (pinsChanged) this.#announce({ type: 'pins', pins: this.pins });
    this.tellWatchers();
  }

  /** Undefined means that the UART is off. */
  setFormat(format: LineFormat | undefined): void {
    if (format && !sameSettings(format, this.format)) {
      this.format = format;
      this.#announce({ type: 'format', format });
    }
    if (this.powered !== (format !== undefined)) {
      this.powered = !this.powered;
      this.#announce({ type: 'power', on: this.powered });
    }
    this.tellWatchers();
  }

  /** Also due when a setting has changed that a far end follows and the UART does not know. */
  tellWatchers(): void {
    for (const watcher of this.#watchers) watcher();
  }

  // The cable's side

  /** Calls `watcher` now, and whenever the UART's outputs, format or power may have changed. */
  watch(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    watcher();
    return () => this.#watchers.delete(watcher);
  }

  drive(pins: Partial<InputPins>): void {
    this.#driven = { ...this.#driven, ...pins };
    this.#updateInputs();
  }

  /** Undefined gives the pin back to the cable. */
  force(pin: keyof InputPins, level: boolean | undefined): void {
    const forced = { ...this.forced, [pin]: level };
    if (level === undefined) delete forced[pin];
    this.forced = forced;
    this.#updateInputs();
  }

  // The sniffer's side

  /** Delivers the frames of a long run that have ended by now, on both wires. */
  settle(): void {
    this.transmitter.cut();
    for (const { transmitter } of this.receiver.links) transmitter.cut();
  }

  /** `listener` runs in the middle of the line's work: it must only take note. */
  listen(listener: LineListener): () => void {
    this.#listeners.add(listener);
    this.#clipOn(true);
    return () => {
      this.#listeners.delete(listener);
      this.#clipOn(this.#listeners.size > 0);
    };
  }

  /** With nobody listening, the data path does not pay for events. */
  #clipOn(on: boolean): void {
    const frames = (direction: Direction, run: FrameRun): void => {
      const bytes = run.bytes.subarray(run.start, run.start + run.count);
      const endNs = this.#clock.originNs + run.startNs + run.count * run.format.frameNs;
      this.#announce({ type: 'frames', direction, bytes, format: run.format }, endNs);
    };
    const breaks = (direction: Direction, low: boolean): void =>
      this.#announce({ type: 'break', direction, on: low });
    this.transmitter.onSent = on ? (run) => frames('tx', run) : undefined;
    this.transmitter.onBreak = on ? (low) => breaks('tx', low) : undefined;
    this.receiver.observer = !on
      ? undefined
      : {
          driven: (run) => frames('rx', run),
          breakDriven: (low) => breaks('rx', low),
          dropped: () => this.#announce({ type: 'dropped' }),
          decoded: (all, start, count, errors) => {
            const bytes = all.subarray(start, start + count);
            this.#announce({ type: 'received', bytes, errors: lineErrors(errors) });
          },
        };
  }

  #announce(change: LineChange, timeNs = sinceStartNs(this.#clock)): void {
    for (const listener of this.#listeners) listener({ ...change, timeNs });
  }

  #updateInputs(): void {
    const old = this.inputs;
    const { cts, dsr, dcd, ri } = { ...this.#driven, ...this.forced };
    if (cts === old.cts && dsr === old.dsr && dcd === old.dcd && ri === old.ri) return;
    this.inputs = { cts, dsr, dcd, ri };
    this.#announce({ type: 'pins', pins: this.pins });
    this.#onInputs();
  }
}

/** A data wire that can be opened and closed, as by a switch. */
export class Wire {
  readonly #transmitter: Transmitter;
  readonly #receiver: Receiver;
  #disconnect: (() => void) | undefined;

  constructor(transmitter: Transmitter, receiver: Receiver) {
    this.#transmitter = transmitter;
    this.#receiver = receiver;
  }

  set connected(connected: boolean) {
    const disconnect = this.#disconnect;
    if (connected) {
      this.#disconnect ??= connect(this.#transmitter, this.#receiver);
    } else {
      this.#disconnect = undefined;
      disconnect?.();
    }
  }
}
