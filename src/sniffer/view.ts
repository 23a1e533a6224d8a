/** Shows a sniffer's events to a person: a time, a label, and hex beside escaped text. */
import { printable } from '../base/errors.js';
import type { Pins } from '../hardware/line-event.js';
import { describeSettings } from '../hardware/line-format.js';
import { PIN_NAMES, type RecordedEvent } from '../recording/events.js';
import { counted, hexOf } from '../recording/words.js';

const ROW_BYTES = 16;
const SGR = { tx: 32, rx: 36, state: 33, fault: 31 } as const;
const NAMED: Record<number, string> = { 0x09: '\\t', 0x0a: '\\n', 0x0d: '\\r', 0x5c: '\\\\' };

const HEX = Array.from({ length: 256 }, (_, byte) => hexOf(byte));
/** Nothing but printable ASCII reaches the terminal: some take high bytes for controls too. */
const TEXT = HEX.map(
  (hex, byte) =>
    NAMED[byte] ?? (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `\\x${hex}`),
);

function hexAndText(bytes: Uint8Array): string {
  let hex = '';
  let text = '';
  for (const byte of bytes) {
    hex += `${HEX[byte]} `;
    text += TEXT[byte];
  }
  return `${hex.padEnd(ROW_BYTES * 3)} ${text}`;
}

export class LineView {
  readonly #colour: boolean;
  #pins: Pins | undefined;

  constructor(colour: boolean) {
    this.#colour = colour;
  }

  /** Whole lines, or nothing. */
  show(event: RecordedEvent): string {
    const line = (kind: keyof typeof SGR, label: string, text: string): string =>
      this.#line(event.timeNs, kind, label, text);
    switch (event.type) {
      case 'data': {
        const note = event.settings ? `  (sent at ${describeSettings(event.settings)})` : '';
        return this.#rows(event, event.startNs, event.direction, event.direction, note);
      }
      case 'received': {
        if (event.errors.includes('break')) return line('fault', 'got', 'a break');
        const note = event.errors.length > 0 ? `${event.errors.join(' and ')} error` : 'garbled';
        return this.#rows(event, event.timeNs, 'fault', 'got', `  (${note})`);
      }
      case 'lost':
        return line('fault', 'lost', `${counted(event.count, 'byte')} (${printable(event.cause)})`);
      case 'break':
        return line(event.direction, event.direction, event.on ? 'break begins' : 'break ends');
      case 'pins':
        return line('state', 'pins', this.#edges(event.pins));
      case 'settings':
        return line('state', 'line', describeSettings(event.settings));
      case 'power':
        return line('state', 'port', event.on ? 'on' : 'off');
      case 'gap': {
        this.#pins = undefined;
        const missed = `${counted(event.missedEvents, 'event')}, ${counted(event.missedBytes, 'byte')}`;
        return line('fault', 'gap', `the sniffer was too slow, and missed ${missed}`);
      }
      case 'end':
        return '';
    }
  }

  /** All the pins the first time, and from then on those that changed. */
  #edges(pins: Pins): string {
    const changed = PIN_NAMES.filter((name) => pins[name] !== this.#pins?.[name]);
    this.#pins = pins;
    return changed.map((name) => `${name}=${pins[name] ? 'on' : 'off'}`).join(' ');
  }

  /** Each row has the time at which its first byte began. */
  #rows(
    { bytes, timeNs }: { bytes: Uint8Array; timeNs: number },
    startNs: number,
    kind: keyof typeof SGR,
    label: string,
    note: string,
  ): string {
    let rows = '';
    for (let at = 0; at < bytes.length; at += ROW_BYTES) {
      const text = hexAndText(bytes.subarray(at, at + ROW_BYTES)) + note;
      rows += this.#line(startNs + ((timeNs - startNs) * at) / bytes.length, kind, label, text);
    }
    return rows;
  }

  #line(timeNs: number, kind: keyof typeof SGR, label: string, text: string): string {
    const seconds = (timeNs / 1e9).toFixed(6).padStart(11);
    const body = `${label.padEnd(4)}  ${text}`;
    return `${seconds}  ${this.#colour ? `\x1b[${SGR[kind]}m${body}\x1b[0m` : body}\n`;
  }
}
