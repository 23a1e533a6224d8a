/** The stored form of a recording: JSON Lines, a header and then one event on each line. */
import { TtyfsError } from '../base/errors.js';
import type { Pins } from '../hardware/line-event.js';
import type { LineSettings } from '../hardware/line-format.js';
import {
  PIN_NAMES,
  type RecordedChange,
  type RecordedEvent,
  type RecordingHeader,
} from './events.js';
import type { Fields } from './fields.js';

const FORMAT = 'ttyfs-recording';
const VERSION = 1;
export const MAX_LINE_BYTES = 256 * 1024;
/** The most bytes that a writer puts in one event, which keeps its line well inside the limit. */
export const MAX_EVENT_BYTES = 16 * 1024;

export const HOW_TO_RECORD = 'make a recording with ttyfs run --record PORT=FILE';

const DIRECTIONS = ['tx', 'rx'] as const;

export function headerLine({ port, started }: RecordingHeader): string {
  return `${JSON.stringify({ format: FORMAT, version: VERSION, port, started })}\n`;
}

export function eventLine({ timeNs, ...change }: RecordedEvent): string {
  if (!('bytes' in change)) return `${JSON.stringify({ timeNs, ...change })}\n`;
  const { bytes, ...rest } = change;
  const hex = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
  return `${JSON.stringify({ timeNs, ...rest, hex })}\n`;
}

export function readHeader(line: Fields): RecordingHeader {
  if (!line.has('format')) {
    throw new TtyfsError(`this is not a recording; ${HOW_TO_RECORD}`);
  }
  line.oneOf('format', [FORMAT]);
  const version = line.amount('version');
  if (version !== VERSION) {
    const cure = version > VERSION ? 'upgrade ttyfs' : 'record it again';
    throw new TtyfsError(`this is version ${version}, and this ttyfs reads ${VERSION}; ${cure}`);
  }
  return { port: line.text('port'), started: line.text('started') };
}

function readBytes(line: Fields): Uint8Array {
  const isHex = (value: unknown): value is string =>
    typeof value === 'string' && value.length % 2 === 0 && /^[0-9a-f]+$/i.test(value);
  return new Uint8Array(Buffer.from(line.get('hex', 'pairs of hex digits', isHex), 'hex'));
}

function readSettings(line: Fields): LineSettings {
  const settings = line.object('settings');
  const isRate = (value: unknown): value is number =>
    typeof value === 'number' && value > 0 && value < Infinity;
  return {
    baud: settings.get('baud', 'a number above 0', isRate),
    dataBits: settings.oneOf('dataBits', [5, 6, 7, 8]),
    parity: settings.oneOf('parity', ['none', 'even', 'odd', 'mark', 'space']),
    stopBits: settings.oneOf('stopBits', [1, 1.5, 2]),
  };
}

function readPins(line: Fields): Pins {
  const pins = line.object('pins');
  const levels = PIN_NAMES.map((name) => [name, pins.boolean(name)] as const);
  return Object.fromEntries(levels) as Record<keyof Pins, boolean>;
}

type Readers = {
  [Change in RecordedChange as Change['type']]: (line: Fields) => Omit<Change, 'type'>;
};

/** Keys that a row does not name are ignored, so a later writer may add some. */
const READERS: Readers = {
  data: (line) => ({
    direction: line.oneOf('direction', DIRECTIONS),
    startNs: line.amount('startNs'),
    bytes: readBytes(line),
    ...(line.has('settings') && { settings: readSettings(line) }),
  }),
  received: (line) => ({
    bytes: readBytes(line),
    errors: line.listOf('errors', ['parity', 'frame', 'break', 'overrun']),
  }),
  lost: (line) => ({ cause: line.text('cause'), count: line.amount('count') }),
  break: (line) => ({ direction: line.oneOf('direction', DIRECTIONS), on: line.boolean('on') }),
  pins: (line) => ({ pins: readPins(line) }),
  settings: (line) => ({ settings: readSettings(line) }),
  power: (line) => ({ on: line.boolean('on') }),
  gap: (line) => ({
    missedEvents: line.amount('missedEvents'),
    missedBytes: line.amount('missedBytes'),
  }),
  end: () => ({}),
};
const TYPES = Object.keys(READERS) as (keyof Readers)[];

export function readEvent(line: Fields): RecordedEvent {
  const type = line.oneOf('type', TYPES);
  const event = { timeNs: line.amount('timeNs'), type, ...READERS[type](line) } as RecordedEvent;
  if (event.type === 'data' && event.startNs > event.timeNs) {
    throw new TtyfsError('"startNs" is after "timeNs"; data must start before it ends');
  }
  return event;
}
