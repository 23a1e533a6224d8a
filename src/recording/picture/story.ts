/** Sorts a recording's events into what a picture shows: messages, levels, notes and errors. */
import type { Direction, Pins } from '../../hardware/line-event.js';
import { describeSettings } from '../../hardware/line-format.js';
import { type RecordedEvent, ROUNDING_NS } from '../events.js';
import { FrameFinder, type Run } from '../frames.js';
import { hexOf } from '../words.js';

export interface Span {
  readonly startNs: number;
  readonly endNs: number;
}

/** Bytes back to back, however many events told of them. */
export interface Message extends Span {
  readonly direction: Direction;
  readonly bytes: Uint8Array;
  readonly frameNs: number;
  readonly isText: boolean;
}

export interface Note {
  readonly timeNs: number;
  readonly text: string;
}

export interface Story {
  readonly messages: Message[];
  readonly breaks: (Span & { direction: Direction })[];
  readonly pins: { timeNs: number; pins: Pins }[];
  /** Opens, closes and settings. */
  readonly notes: Note[];
  /** One that has hit a byte is at the middle of it, and `frame` is that byte's time. */
  readonly errors: (Note & { frame?: Span })[];
  /** The settings that bytes were sent with. */
  readonly settings: Set<string>;
  readonly startNs: number;
  readonly endNs: number;
}

/** A message with a smaller share of readable bytes is binary, and all of it is shown in hex. */
const TEXT_SHARE = 0.7;

function messageOf(runs: readonly Run[]): Message {
  const bytes = Buffer.concat(runs.map((run) => run.bytes));
  const [{ direction, startNs }, { endNs }] = [runs[0], runs[runs.length - 1]];
  let readable = 0;
  for (const byte of bytes) {
    if ((byte >= 0x20 && byte < 0x7f) || byte === 0x0a || byte === 0x0d) readable++;
  }
  const isText = readable >= bytes.length * TEXT_SHARE;
  return { direction, bytes, startNs, endNs, frameNs: (endNs - startNs) / bytes.length, isText };
}

function joined(runs: readonly Run[]): Message[] {
  const groups: Run[][] = [];
  const latest: Partial<Record<Direction, Run[]>> = {};
  for (const run of runs) {
    const group = latest[run.direction];
    const last = group?.at(-1);
    const follows =
      last?.format.frameNs === run.format.frameNs &&
      Math.abs(run.startNs - last.endNs) <= ROUNDING_NS;
    if (follows) group?.push(run);
    else groups.push((latest[run.direction] = [run]));
  }
  return groups.map(messageOf);
}

function errorText(causes: readonly string[], byte: number | undefined, sent?: number): string {
  const words = causes.join(' and ').replace('frame', 'framing');
  const isNews = byte !== undefined && byte !== sent && !/break|overrun/.test(words);
  if (!isNews) return /parity|framing/.test(words) ? `${words} error` : words;
  return words === 'garbled' ? `got ${hexOf(byte)}` : `${words} error, got ${hexOf(byte)}`;
}

export function storyOf(events: readonly RecordedEvent[]): Story {
  const finder = new FrameFinder();
  const runs: Run[] = [];
  const [breaks, pins, notes, errors]: [Story['breaks'], Story['pins'], Note[], Story['errors']] = [
    [],
    [],
    [],
    [],
  ];
  const settings = new Set<string>();
  const breaking = new Map<Direction, number>();
  let [startNs, endNs] = [events.length > 0 ? Infinity : 0, 0];
  let open = false;
  /** An injected overrun is told of twice: at its byte, and later as a loss. */
  let markedOverruns = 0;
  let settingsKnown = false;

  for (const event of events) {
    const { timeNs } = event;
    const { run, damage } = finder.read(event);
    startNs = Math.min(startNs, run?.startNs ?? timeNs);
    endNs = Math.max(endNs, run?.endNs ?? timeNs);
    if (run) {
      runs.push(run);
      if (settingsKnown) settings.add(describeSettings(run.format));
    } else if (damage) {
      const { hit, causes, byte } = damage;
      if (causes.includes('overrun')) markedOverruns++;
      const frame = hit && { startNs: timeNs - hit.format.frameNs, endNs: timeNs };
      const text = errorText(causes, byte, hit?.bytes.at(-1));
      errors.push({ timeNs: frame ? (frame.startNs + timeNs) / 2 : timeNs, text, frame });
    } else if (event.type === 'lost') {
      const marked = event.cause === 'overrun' ? Math.min(markedOverruns, event.count) : 0;
      markedOverruns -= marked;
      const count = event.count - marked;
      if (count > 0) errors.push({ timeNs, text: `${count} lost (${event.cause})` });
    } else if (event.type === 'gap') {
      errors.push({ timeNs, text: `${event.missedBytes} bytes not recorded` });
    } else if (event.type === 'pins') {
      pins.push(event);
    } else if (event.type === 'settings') {
      notes.push({ timeNs, text: describeSettings(event.settings) });
      settingsKnown = true;
    } else if (event.type === 'power' && event.on !== open) {
      open = event.on;
      notes.push({ timeNs, text: open ? 'open' : 'close' });
    } else if (event.type === 'break') {
      const { direction } = event;
      const sinceNs = breaking.get(direction) ?? timeNs;
      breaking.set(direction, sinceNs);
      if (event.on) continue;
      breaking.delete(direction);
      breaks.push({ direction, startNs: sinceNs, endNs: timeNs });
    }
  }
  for (const [direction, sinceNs] of breaking) breaks.push({ direction, startNs: sinceNs, endNs });
  for (const list of [pins, notes, errors]) list.sort((a, b) => a.timeNs - b.timeNs);
  const messages = joined(runs).sort((a, b) => a.startNs - b.startNs);
  return { messages, breaks, pins, notes, errors, settings, startNs, endNs };
}
