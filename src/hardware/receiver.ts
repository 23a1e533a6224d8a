/**
 * The receiving half of any UART.
 *
 * Its line is low whenever any transmitter on it is low, and the `Sampler` reads that waveform. A
 * lone sender with matching settings can only be read one way, so then the receiver locks on to it
 * and takes its bytes as they are. Anything that could spoil that frame first calls `disturb`,
 * which hands it back to the sampler from its start bit.
 */
import { type Clock, NS_PER_MS, type Timer } from '../base/clock.js';
import { Faults, LOST_TO_OVERRUN, DROPPED } from './faults.js';
import { dataMask, type LineFormat, understands } from './line-format.js';
import { Sampler } from './sampler.js';
import type { ByteRun, FrameRun, Transmitter } from './transmitter.js';

/** An observer learns of frames when their run ends, which must not be much later than this. */
const MAX_UNSEEN_NS = 10 * NS_PER_MS;

/** One transmitter on one receiver's line, and how its present frames are being heard. */
export interface Link {
  readonly transmitter: Transmitter;
  readonly receiver: Receiver;
  /** `missed`: the receiver was off for some of the frame. `late`: the cable was out. */
  mode: 'sampled' | 'locked' | 'missed' | 'late';
}

/** Where a receiver puts what it gets. These must not reach back into the line. */
export interface RxSink {
  /** How many good bytes could arrive before anybody would notice one; at least 1. */
  room(): number;
  /** These bytes are about to be sent, which may shorten the room. */
  expect?(bytes: Uint8Array, start: number, count: number): void;
  /** `errors` holds LSR.PE, LSR.FE and LSR.BI. */
  receive(byte: number, errors: number): void;
  receiveRun(bytes: Uint8Array, start: number, count: number): void;
  /** A byte was lost as if the sink had been full. */
  overrun(): void;
  /** Frames have begun to arrive, or the line has gone quiet. */
  activity(receiving: boolean): void;
}

/** Sees what a receiver sees, without taking any of it. */
export interface RxObserver {
  /** What a sender put on the line, whatever the receiver makes of it. */
  driven(run: FrameRun): void;
  breakDriven(on: boolean): void;
  /** What the receiver made of it. `errors` may also hold LSR.OE for a byte that was lost. */
  decoded(bytes: Uint8Array, start: number, count: number, errors: number): void;
  /** An injected fault has taken the frame away. */
  dropped?(): void;
}

export class Receiver {
  /** Replaced, never changed. */
  links: readonly Link[] = [];
  readonly faults = new Faults();
  /** Frames that came while the receiver was off. */
  missed = 0;
  onMissed: (() => void) | undefined;
  /** The errors of the single frame that is being relayed here from another line. */
  relayedErrors = 0;
  observer: RxObserver | undefined;
  /** No real line has this: while it is false senders wait, and `resumeSenders` ends that. */
  ready: () => boolean = () => true;
  /** Ends this receiver's use of the clock. */
  readonly dispose: () => void;

  readonly #clock: Clock;
  readonly #sink: RxSink;
  readonly #sampler: Sampler;
  readonly #timer: Timer;
  readonly #oneByte = new Uint8Array(1);
  #format: LineFormat | undefined;
  #locked: Link | undefined;
  #receiving = false;

  constructor(clock: Clock, sink: RxSink) {
    this.#clock = clock;
    this.#sink = sink;
    this.#sampler = new Sampler(this, (byte, errors) => this.#accept(byte, errors));
    this.#timer = clock.timer(() => this.lineChanged());
    const forget = clock.onRebase((shiftNs) => this.#sampler.rebase(shiftNs));
    this.dispose = () => {
      forget();
      this.#timer.disarm();
    };
  }

  /** Undefined switches the receiver off. */
  setFormat(format: LineFormat | undefined): void {
    this.disturb();
    // A frame is complete in the middle of its stop bit, while its sender is still busy.
    if (!format && this.#sampler.inFrame) this.#missPresentFrame();
    if (!format || !this.#format) this.#sampler.restartAt(this.#clock.nowNs());
    this.#format = format;
    this.lineChanged();
  }

  /** Whether the frame on `link` gives a byte even if its wire is cut now. Due after `disturb`. */
  hasCaught(link: Link): boolean {
    return link.mode === 'sampled' && link.transmitter.busy && !this.#sampler.inStartBit;
  }

  resumeSenders(): void {
    for (let i = 0; i < this.links.length; i++) this.links[i].transmitter.kick();
  }

  /** Due before the sink is looked into, and after its room has shrunk. */
  syncSink(): void {
    this.#locked?.transmitter.cutIfPast(this.#sink.room());
  }

  /** Due before anything changes the waveform, or how it is read. `lineChanged` must follow. */
  disturb(): void {
    for (const link of this.links) link.transmitter.cut();
    const locked = this.#locked;
    if (locked) {
      this.#locked = undefined;
      locked.mode = 'sampled';
      this.#sampler.restartAt(locked.transmitter.runStartNs);
    }
    this.#catchUp();
  }

  lineChanged(): void {
    if (this.#locked) return;
    this.#catchUp();
    const dueNs = this.#format ? this.#sampler.nextDueNs(this.#format) : Infinity;
    if (dueNs < Infinity) this.#timer.armAt(dueNs);
    else this.#timer.disarm();
    this.#setReceiving(this.#sampler.inFrame);
  }

  // The waveform, for the sampler

  levelAt(timeNs: number): number {
    for (const { mode, transmitter } of this.links) {
      if (transmitter.breaking) return 0;
      if (mode === 'sampled' && !transmitter.levelAt(timeNs)) return 0;
    }
    return 1;
  }

  nextEdgeAfter(timeNs: number): number {
    let edgeNs = Infinity;
    for (const { mode, transmitter } of this.links) {
      if (mode === 'sampled') edgeNs = Math.min(edgeNs, transmitter.nextEdgeAfter(timeNs));
    }
    return edgeNs;
  }

  // A transmitter's calls, in the order in which it makes them

  /** Decides how the frames that `link` is about to send are heard, and how many may be one run. */
  prepare(link: Link, format: LineFormat, { bytes, start, count }: ByteRun): number {
    if (!this.#format) {
      link.mode = 'missed';
      return this.observer ? Math.ceil(MAX_UNSEEN_NS / format.frameNs) : Infinity;
    }
    const alone = this.#isQuietBesides(link);
    if (!alone) this.disturb();
    else if (!this.#sampler.idle) this.#catchUp();
    if (!alone || !this.#sampler.idle || !understands(this.#format, format)) {
      if (alone && this.#sampler.idle) this.#sampler.restartAt(this.#clock.nowNs());
      link.mode = 'sampled';
      return 1;
    }
    link.mode = 'locked';
    this.#locked = link;
    this.#sink.expect?.(bytes, start, count);
    return this.faults.active ? 1 : this.#sink.room();
  }

  runStarted(link: Link): void {
    if (link.mode === 'locked') this.#setReceiving(true);
    else if (link.mode === 'sampled') this.lineChanged();
  }

  /** Takes the frames that have ended. False if the cable was not in for all of them. */
  runEnded(link: Link, run: FrameRun): boolean {
    if (link.mode === 'late') return false;
    this.observer?.driven(run);
    if (link.mode === 'locked') {
      this.#acceptRun(run);
    } else if (link.mode === 'sampled') {
      this.#catchUp();
    } else {
      this.missed += run.count;
      this.onMissed?.();
    }
    return true;
  }

  /** The run is over. */
  release(link: Link): void {
    link.mode = 'sampled';
    if (this.#locked !== link) return;
    this.#locked = undefined;
    this.#sampler.restartAt(this.#clock.nowNs());
  }

  breakChanged(on: boolean): void {
    this.observer?.breakDriven(on);
    this.lineChanged();
  }

  #missPresentFrame(): void {
    // If its wire was cut, no sender will tell of it.
    if (this.links.length === 0 && !this.#sampler.inStartBit) this.missed++;
    for (const link of this.links) {
      if (link.transmitter.busy && link.mode === 'sampled') link.mode = 'missed';
    }
  }

  #isQuietBesides(link: Link): boolean {
    const { links } = this;
    for (let i = 0; i < links.length; i++) {
      const { transmitter } = links[i];
      if (transmitter.breaking || (links[i] !== link && transmitter.busy)) return false;
    }
    return true;
  }

  #catchUp(): void {
    if (this.#format && !this.#locked) this.#sampler.runTo(this.#clock.nowNs(), this.#format);
  }

  #setReceiving(receiving: boolean): void {
    if (receiving !== this.#receiving) this.#sink.activity((this.#receiving = receiving));
  }

  #acceptRun({ bytes, start, count, format }: FrameRun): void {
    if (count > 1 && format.dataBits === 8 && !this.faults.active) {
      this.observer?.decoded(bytes, start, count, 0);
      return this.#sink.receiveRun(bytes, start, count);
    }
    for (let i = 0; i < count; i++) this.#accept(bytes[start + i] & dataMask(format), 0);
  }

  #accept(byte: number, errors: number): void {
    errors |= this.relayedErrors;
    if (this.faults.active && this.#format) {
      const frame = this.faults.apply(byte, errors, this.#format);
      if (frame === DROPPED) return this.observer?.dropped?.();
      ({ byte, errors } = frame);
    }
    if (this.observer) this.observer.decoded(this.#oneByte.fill(byte), 0, 1, errors);
    if (errors === LOST_TO_OVERRUN) this.#sink.overrun();
    else this.#sink.receive(byte, errors);
  }
}
