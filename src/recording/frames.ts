/** Places a recording's bytes and errors on the wires, for whatever draws them. */
import { NS_PER_SECOND } from '../base/clock.js';
import type { Direction } from '../hardware/line-event.js';
import {
  differencesOf,
  type LineFormat,
  lineFormat,
  type LineSettings,
} from '../hardware/line-format.js';
import { type RecordedEvent, ROUNDING_NS } from './events.js';

/** Frames back to back. */
export interface Run {
  readonly direction: Direction;
  readonly bytes: Uint8Array;
  readonly startNs: number;
  readonly endNs: number;
  readonly format: LineFormat;
}

/** Something that went wrong on the way into the port. */
export interface Damage {
  readonly timeNs: number;
  /** Line errors, `dropped`, or `garbled` for a wrong byte that the receiver took for a good one. */
  readonly causes: readonly string[];
  /** What the receiver read. */
  readonly byte?: number;
  /** The run whose last frame a fault has hit. Undefined if the wire was as its senders made it. */
  readonly hit?: Run;
}

/** For a recording that was trimmed of its settings: the rate at which 8N1 takes that long. */
function guessedSettings(frameNs: number): LineSettings {
  const baud = frameNs > 0 ? (10 * NS_PER_SECOND) / frameNs : 9600;
  return { baud, dataBits: 8, parity: 'none', stopBits: 1 };
}

/** Takes the events in the recording's order. */
export class FrameFinder {
  #settings: LineSettings | undefined;
  /** The latest run, if the port could read it. */
  #arrived: Run | undefined;

  read(event: RecordedEvent): { run?: Run; damage?: Damage } {
    const { timeNs } = event;
    if (event.type === 'settings') this.#settings = event.settings;
    if (event.type === 'data') {
      const { direction, bytes, startNs } = event;
      const own = this.#settings ?? guessedSettings((timeNs - startNs) / bytes.length);
      const format = lineFormat(event.settings ?? own);
      const endNs = timeNs > startNs ? timeNs : startNs + bytes.length * format.frameNs;
      const run = { direction, bytes, startNs, endNs, format };
      const readable = differencesOf(own, format).every((key) => key === 'stopBits');
      if (direction === 'rx') this.#arrived = readable ? run : undefined;
      return { run };
    }
    if (event.type === 'received') {
      const causes = event.errors.length > 0 ? event.errors : ['garbled'];
      const hit = causes.includes('break') ? undefined : this.#takeHit(timeNs);
      return { damage: { timeNs, causes, byte: event.bytes.at(-1), hit } };
    }
    if (event.type === 'lost' && event.cause === 'dropped') {
      return { damage: { timeNs, causes: ['dropped'], hit: this.#takeHit(timeNs) } };
    }
    return {};
  }

  /** A fault is told of as its frame ends. A misreading is told of before, in the stop bit. */
  #takeHit(timeNs: number): Run | undefined {
    const run = this.#arrived;
    this.#arrived = undefined;
    return run && Math.abs(run.endNs - timeNs) <= ROUNDING_NS ? run : undefined;
  }
}
