/** Splits a recording into what the program must send, and what the device does in answer. */
import type { InputPins } from '../../hardware/line-event.js';
import type { LineSettings } from '../../hardware/line-format.js';
import { type RecordedEvent, ROUNDING_NS, startOf } from '../../recording/events.js';

type Data = Extract<RecordedEvent, { type: 'data' }>;

export type Action =
  | { type: 'data'; bytes: Uint8Array; settings?: LineSettings }
  | { type: 'break'; on: boolean }
  | { type: 'pins'; pins: InputPins };

/** An action is due `delayNs` after the one before it has begun and its conditions hold. */
export interface Cue {
  /** How many bytes the program has sent. */
  readonly sent: number;
  /** Whether the port is open. Undefined before the recording's first open, when either will do. */
  readonly open: boolean | undefined;
  /** How often the port has been closed. */
  readonly closes: number;
  readonly delayNs: number;
  readonly action: Action;
}

export interface Script {
  /** All that the program sent. */
  readonly expected: Buffer;
  /** The port's settings while bytes passed, each from the time that `sent` bytes had been sent. */
  readonly settings: readonly { sent: number; settings: LineSettings }[];
  /** Made one at a time, since a full-duplex exchange has one for every byte. */
  readonly cues: Iterator<Cue, undefined>;
}

function frameNs({ startNs, timeNs, bytes }: Data): number {
  return (timeNs - startNs) / bytes.length;
}

/** Walks through the program's bytes by the times at which they ended. */
class Progress {
  sent = 0;
  lastEndNs = 0;
  readonly #runs: readonly Data[];
  #run = 0;
  #byte = 0;

  constructor(runs: readonly Data[]) {
    this.#runs = runs;
  }

  get nextEndNs(): number {
    const run = this.#runs.at(this.#run);
    return run ? run.startNs + (this.#byte + 1) * frameNs(run) : Infinity;
  }

  passes(timeNs: number): boolean {
    return this.nextEndNs <= timeNs + ROUNDING_NS;
  }

  advanceTo(timeNs: number): void {
    while (this.passes(timeNs)) {
      this.lastEndNs = this.nextEndNs;
      this.sent++;
      if (++this.#byte < this.#runs[this.#run].bytes.length) continue;
      this.#run++;
      this.#byte = 0;
    }
  }
}

function* cuesOf(events: readonly RecordedEvent[], progress: Progress): Generator<Cue, undefined> {
  let open: boolean | undefined;
  let closes = 0;
  let anchorNs = 0;
  let lastPins = '';

  function cue(timeNs: number, action: Action): Cue {
    progress.advanceTo(timeNs);
    const delayNs = open ? Math.max(0, timeNs - Math.max(anchorNs, progress.lastEndNs)) : 0;
    anchorNs = Math.max(anchorNs, timeNs);
    return { sent: progress.sent, open, closes, delayNs, action };
  }

  /** A run is cut wherever the program got another byte in, as with a device that echoes. */
  function* cutUp(run: Data): Generator<Cue> {
    const timeOf = (index: number): number => run.startNs + index * frameNs(run);
    for (let start = 0, end = 1; start < run.bytes.length; start = end++) {
      progress.advanceTo(timeOf(start));
      while (end < run.bytes.length && !progress.passes(timeOf(end))) end++;
      const bytes = run.bytes.subarray(start, end);
      yield cue(timeOf(start), { type: 'data', bytes, settings: run.settings });
    }
  }

  for (const event of events) {
    if (event.type === 'power' && (event.on || open)) {
      open = event.on;
      if (!open) closes++;
      anchorNs = event.timeNs;
    } else if (event.type === 'pins') {
      const { cts, dsr, dcd, ri } = event.pins;
      const pins = { cts, dsr, dcd, ri };
      if (JSON.stringify(pins) !== lastPins) yield cue(event.timeNs, { type: 'pins', pins });
      lastPins = JSON.stringify(pins);
    } else if (event.type === 'break' && event.direction === 'rx') {
      yield cue(event.timeNs, { type: 'break', on: event.on });
    } else if (event.type === 'data' && event.direction === 'rx' && open) {
      // What came while the port was closed never reached the program.
      yield* cutUp(event);
    }
  }
  return undefined;
}

/** A recording may have been trimmed of its first open. Bytes that need one then stand for it. */
function withFirstOpen(events: RecordedEvent[]): RecordedEvent[] {
  let knownClosed = false;
  for (const [index, event] of events.entries()) {
    if (event.type === 'power') {
      if (event.on) break;
      knownClosed = true;
    } else if (event.type === 'data' && (event.direction === 'tx' || !knownClosed)) {
      return events.toSpliced(index, 0, { type: 'power', on: true, timeNs: event.startNs });
    }
  }
  return events;
}

function settingsOf(events: readonly RecordedEvent[]): Script['settings'] {
  const used: Script['settings'][number][] = [];
  let settings: LineSettings | undefined;
  let open = false;
  let sent = 0;
  for (const event of events) {
    if (event.type === 'settings') settings = event.settings;
    if (event.type === 'power') open = event.on;
    if (event.type !== 'data') continue;
    if (open && settings && settings !== used.at(-1)?.settings) used.push({ sent, settings });
    if (event.direction === 'tx') sent += event.bytes.length;
  }
  return used;
}

export function scriptOf(recorded: readonly RecordedEvent[]): Script {
  const events = withFirstOpen(recorded.toSorted((a, b) => startOf(a) - startOf(b)));
  const sent = events.filter((event): event is Data => {
    return event.type === 'data' && event.direction === 'tx';
  });
  return {
    expected: Buffer.concat(sent.map(({ bytes }) => bytes)),
    settings: settingsOf(events),
    cues: cuesOf(events, new Progress(sent)),
  };
}
