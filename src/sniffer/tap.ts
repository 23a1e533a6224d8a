/**
 * A clip on one port's connector. It turns the line's events into a recording's: it copies bytes,
 * joins frames that follow each other, and says what the receiver got only where that is news.
 */
import { baudRange } from '../abi/serial.js';
import { type Clock, sinceStartNs } from '../base/clock.js';
import { clockOf } from '../board/description.js';
import type { Slot } from '../board/slot.js';
import { lostBytes } from '../board/status.js';
import type { LostBytes } from '../board/status-shape.js';
import type { Connector } from '../hardware/connector.js';
import type { Direction, LineEvent } from '../hardware/line-event.js';
import { dataMask, type LineFormat, sameSettings, settingsOf } from '../hardware/line-format.js';
import type { Transmitter } from '../hardware/transmitter.js';
import type { RecordedChange } from '../recording/events.js';
import { MAX_EVENT_BYTES } from '../recording/format.js';
import { Backlog, type BacklogItem } from './backlog.js';
import type { SniffStart } from './source.js';

/** Data that is still flowing is held for so many ticks, so that a message stays in one piece. */
const HOLD_TICKS = 5;
/** The losses that happen on the line. The others are a program's own doing. */
const LINE_LOSSES = ['unheard', 'closed', 'dropped', 'overrun', 'bufferFull'] as const;

type EventOf<Type> = Extract<LineEvent, { type: Type }>;

/** Frames in one direction that more may yet follow. */
interface Burst {
  readonly direction: Direction;
  readonly format: LineFormat;
  /** The port's own format was another. */
  readonly foreign: boolean;
  readonly startNs: number;
  endNs: number;
  length: number;
}

export function sniffStart({ name, description }: Slot, started: Date): SniffStart {
  const header = { port: name, started: started.toISOString() };
  return { header, maxBaud: baudRange(clockOf(description)).max };
}

/** All but `take` must be called inside the gate. */
export class Tap {
  readonly #slot: Slot;
  readonly #connector: Connector;
  readonly #clock: Clock;
  readonly #wantTick: () => void;
  readonly #unclip: () => void;
  readonly #originNs: number;
  readonly #backlog = new Backlog();
  readonly #bytes = { tx: new Uint8Array(MAX_EVENT_BYTES), rx: new Uint8Array(MAX_EVENT_BYTES) };
  /** One for each direction at most, in the order in which they reached the port. */
  #bursts: Burst[] = [];
  #heldTicks = 0;
  #lost: LostBytes;
  /** A byte that the receiver has read, from a frame that has not ended yet. */
  #early: { byte: number; timeNs: number } | undefined;
  /** The last frame's byte, if the receiver has not been heard on it. */
  #unanswered: number | undefined;

  /** `wantTick` must see to it that `tick` is called a little later. */
  constructor(slot: Slot, clock: Clock, wantTick: () => void) {
    this.#slot = slot;
    this.#connector = slot.connector;
    this.#clock = clock;
    this.#wantTick = wantTick;
    this.#connector.settle();
    this.#originNs = this.#settledNs();
    this.#lost = lostBytes(slot);
    this.#addState(this.#originNs);
    this.#unclip = this.#connector.listen((event) => this.#note(event));
  }

  /** Makes what has been seen ready for `take`. */
  tick(): void {
    const flowing = this.#senders().some(({ busy }) => busy);
    if (flowing && this.#bursts.length > 0 && ++this.#heldTicks < HOLD_TICKS) this.#wantTick();
    else this.#endBursts();
    if (!flowing) this.#addEarly();
    if (this.#backlog.readyToResume) this.#resume();
    if (this.#bursts.length === 0) this.#addLosses();
    this.#markSettled();
  }

  take(): BacklogItem | undefined {
    const item = this.#backlog.take();
    if (this.#backlog.readyToResume) this.#wantTick();
    return item;
  }

  /** What is left can still be taken, and ends with `end`. */
  close(): void {
    this.#connector.settle();
    this.#unclip();
    this.#endBursts();
    this.#addEarly();
    this.#backlog.makeRoom();
    if (this.#backlog.overflowed) this.#resume();
    this.#addLosses();
    this.#add({ type: 'end' });
  }

  #note(event: LineEvent): void {
    if (this.#backlog.overflowed) {
      if (event.type === 'frames') this.#backlog.miss(event.bytes.length);
      else if (event.type !== 'received' || event.errors.length > 0) this.#backlog.miss(0);
      return;
    }
    this.#wantTick();
    if (event.type === 'frames') return this.#noteFrames(event);
    if (event.type === 'received') return this.#noteReceived(event);
    const { timeNs, ...change } = event;
    this.#endBursts();
    // A drop is told at once, so that its time says which byte it took.
    if (change.type === 'dropped') this.#addLosses();
    else if (change.type !== 'format') this.#add(change, timeNs);
    else this.#add({ type: 'settings', settings: settingsOf(change.format) }, timeNs);
  }

  #noteFrames({ direction, bytes, format, timeNs }: EventOf<'frames'>): void {
    if (direction === 'rx') {
      const last = bytes[bytes.length - 1] & dataMask(format);
      if (this.#early?.byte === last) this.#early = this.#unanswered = undefined;
      else this.#unanswered = last;
      this.#addEarly();
    }
    for (let done = 0; done < bytes.length;) {
      const startNs = timeNs - (bytes.length - done) * format.frameNs;
      const burst = this.#burstFor(direction, format, startNs);
      const part = bytes.subarray(done, done + MAX_EVENT_BYTES - burst.length);
      this.#bytes[direction].set(part, burst.length);
      burst.length += part.length;
      burst.endNs = startNs + part.length * format.frameNs;
      done += part.length;
    }
  }

  #burstFor(direction: Direction, format: LineFormat, startNs: number): Burst {
    const open = this.#bursts.find((burst) => burst.direction === direction);
    if (open) {
      const follows = Math.abs(startNs - open.endNs) < format.bitNs / 100;
      if (follows && open.format === format && open.length < MAX_EVENT_BYTES) return open;
      this.#endBursts();
      this.#markSettled();
    }
    const foreign = !sameSettings(format, this.#connector.format);
    const burst = { direction, format, foreign, startNs, endNs: startNs, length: 0 };
    this.#bursts.push(burst);
    return burst;
  }

  /** A receiver that samples reads a byte in the middle of its stop bit, before its frame ends. */
  #noteReceived({ bytes, errors, timeNs }: EventOf<'received'>): void {
    const { links, faults } = this.#connector.receiver;
    const locked = links.some(({ mode }) => mode === 'locked');
    const intact = (locked && !faults.active) || bytes[0] === this.#unanswered;
    this.#unanswered = undefined;
    this.#addEarly();
    if (errors.length === 0 && intact) return;
    if (errors.length === 0 && !locked) return void (this.#early = { byte: bytes[0], timeNs });
    this.#endBursts();
    this.#add({ type: 'received', errors, bytes: bytes.slice() }, timeNs);
  }

  #addEarly(): void {
    if (!this.#early) return;
    const { byte, timeNs } = this.#early;
    this.#early = undefined;
    this.#endBursts();
    this.#add({ type: 'received', errors: [], bytes: Uint8Array.of(byte) }, timeNs);
  }

  #endBursts(): void {
    for (const { direction, format, foreign, startNs, endNs, length } of this.#bursts) {
      let bytes = this.#bytes[direction].slice(0, length);
      if (format.dataBits < 8) bytes = bytes.map((byte) => byte & dataMask(format));
      const settings = foreign ? { settings: settingsOf(format) } : {};
      this.#add(
        { type: 'data', direction, startNs: this.#own(startNs), ...settings, bytes },
        endNs,
      );
    }
    this.#bursts = [];
    this.#heldTicks = 0;
  }

  #addLosses(): void {
    if (this.#backlog.overflowed) return;
    const lost = lostBytes(this.#slot);
    for (const cause of LINE_LOSSES) {
      const count = lost[cause] - this.#lost[cause];
      if (count > 0) this.#add({ type: 'lost', cause, count });
    }
    this.#lost = lost;
  }

  #addState(timeNs: number): void {
    const { format, pins, powered } = this.#connector;
    this.#add({ type: 'settings', settings: settingsOf(format) }, timeNs);
    this.#add({ type: 'pins', pins }, timeNs);
    this.#add({ type: 'power', on: powered }, timeNs);
    for (const [index, { breaking }] of this.#senders().entries()) {
      const direction = index === 0 ? 'tx' : 'rx';
      if (breaking) this.#add({ type: 'break', direction, on: true }, timeNs);
    }
  }

  #resume(): void {
    const nowNs = sinceStartNs(this.#clock);
    this.#backlog.resume(this.#own(nowNs));
    this.#addState(nowNs);
  }

  #add(change: RecordedChange, timeNs = sinceStartNs(this.#clock)): void {
    this.#backlog.add({ timeNs: this.#own(timeNs), ...change });
  }

  #markSettled(): void {
    this.#backlog.add({ settledNs: this.#own(this.#settledNs()) });
  }

  /** The earliest time that an event may yet tell of: frames are told of when they have ended. */
  #settledNs(): number {
    const running = this.#senders().filter(({ busy }) => busy);
    return Math.min(
      sinceStartNs(this.#clock),
      ...running.map(({ runStartNs }) => this.#clock.originNs + runStartNs),
      ...this.#bursts.map(({ startNs }) => startNs),
    );
  }

  /** The port's own transmitter, then those on its receive wire. */
  #senders(): Transmitter[] {
    const { transmitter, receiver } = this.#connector;
    return [transmitter, ...receiver.links.map((link) => link.transmitter)];
  }

  /** A time on the board as a time in the recording. */
  #own(timeNs: number): number {
    return Math.max(0, Math.round(timeNs - this.#originNs));
  }
}
