/** Draws a sniffer's events as a value change dump (IEEE 1364), for PulseView or GTKWave. */
import type { Direction } from '../hardware/line-event.js';
import { frameLevels, lineFormat, type LineSettings } from '../hardware/line-format.js';
import { PIN_NAMES, type RecordedEvent, type RecordingHeader } from './events.js';

const WIRES = ['tx', 'rx'] as const;
const SIGNALS = [...WIRES, ...PIN_NAMES];
type Signal = (typeof SIGNALS)[number];

/** A decoder finds a bit's middle with this many. More would only slow viewers, which sample. */
const MIN_TICKS_PER_BIT = 8;
const TIMESCALES = ['1 ns', '10 ns', '100 ns', '1 us', '10 us'];

const codeOf = (signal: Signal): string => String.fromCharCode(0x61 + SIGNALS.indexOf(signal));

/**
 * A data wire is low while any frame or break pulls it low, so collisions show as they were. A
 * modem line is 1 while it is asserted. During a gap everything is `x`.
 */
export class VcdWriter {
  readonly #tickNs: number;
  /** What is not yet written, since the events that tell of frames come after their start. */
  #steps: { tick: number; apply(): void }[] = [];
  #text: string;
  #settings: LineSettings | undefined;
  #latestNs = 0;
  #writtenTick = -1;
  #unknown = false;
  #pulls = { tx: 0, rx: 0 };
  #breaks = { tx: 0, rx: 0 };
  #pins: Partial<Record<Signal, boolean>> = {};
  readonly #written = new Map<Signal, string>();

  /** `maxBaud` is the highest rate that the port can be set to, and decides the time scale. */
  constructor({ port, started }: RecordingHeader, maxBaud: number) {
    const fitting = Math.floor(Math.log10(1e9 / maxBaud / MIN_TICKS_PER_BIT));
    const scale = Math.max(0, Math.min(fitting, TIMESCALES.length - 1));
    this.#tickNs = 10 ** scale;
    this.#text = [
      `$date ${started} $end`,
      '$version ttyfs $end',
      `$timescale ${TIMESCALES[scale]} $end`,
      `$scope module ${port} $end`,
      ...SIGNALS.map((signal) => `$var wire 1 ${codeOf(signal)} ${signal} $end`),
      '$upscope $end',
      '$enddefinitions $end\n',
    ].join('\n');
  }

  add(event: RecordedEvent): void {
    if (event.type === 'settings') {
      this.#settings = event.settings;
    } else if (event.type === 'data') {
      const settings = event.settings ?? this.#settings;
      if (settings) this.#addFrames(event.direction, event.bytes, event.startNs, settings);
    } else if (event.type === 'break') {
      this.#at(event.timeNs, () => (this.#breaks[event.direction] += event.on ? 1 : -1));
    } else if (event.type === 'pins') {
      this.#at(event.timeNs, () => (this.#pins = event.pins));
    } else if (event.type === 'gap') {
      this.#at(this.#latestNs, () => (this.#unknown = true));
      this.#at(event.timeNs, () => {
        this.#unknown = false;
        this.#breaks = { tx: 0, rx: 0 };
      });
    }
    this.#latestNs = Math.max(this.#latestNs, event.timeNs);
  }

  /** The text up to `settledNs`. No later event may tell of anything before that time. */
  take(settledNs: number): string {
    const limit = this.#tickOf(settledNs);
    const steps = this.#steps.sort((a, b) => a.tick - b.tick);
    let done = 0;
    while (done < steps.length && steps[done].tick < limit) {
      const { tick } = steps[done];
      while (steps[done]?.tick === tick) steps[done++].apply();
      this.#writeChanges(tick);
    }
    this.#steps = steps.slice(done);
    const text = this.#text;
    this.#text = '';
    return text;
  }

  /** All the rest. A last time stamp gives the last levels a length. */
  end(): string {
    const text = this.take(Infinity);
    return `${text}#${BigInt(Math.max(this.#tickOf(this.#latestNs), this.#writtenTick) + 1)}\n`;
  }

  #tickOf(timeNs: number): number {
    return Math.round(timeNs / this.#tickNs);
  }

  #at(timeNs: number, apply: () => void): void {
    this.#steps.push({ tick: Math.max(this.#tickOf(timeNs), this.#writtenTick), apply });
  }

  #addFrames(wire: Direction, bytes: Uint8Array, startNs: number, settings: LineSettings): void {
    const format = lineFormat(settings);
    const edges = [() => this.#pulls[wire]++, () => this.#pulls[wire]--];
    bytes.forEach((byte, index) => {
      const levels = frameLevels(format, byte);
      for (let bit = 0, level = 1; bit <= format.stopAt; bit++) {
        if (((levels >> bit) & 1) === level) continue;
        level ^= 1;
        this.#at(startNs + index * format.frameNs + bit * format.bitNs, edges[level]);
      }
    });
  }

  #levelOf(signal: Signal): string {
    const isWire = signal === 'tx' || signal === 'rx';
    const high = isWire ? this.#pulls[signal] + this.#breaks[signal] <= 0 : this.#pins[signal];
    return this.#unknown || high === undefined ? 'x' : high ? '1' : '0';
  }

  #writeChanges(tick: number): void {
    for (const signal of SIGNALS) {
      const level = this.#levelOf(signal);
      if (level === this.#written.get(signal)) continue;
      // A BigInt is never printed with an exponent.
      if (tick > this.#writtenTick) this.#text += `#${BigInt(tick)}\n`;
      this.#text += `${level}${codeOf(signal)}\n`;
      this.#writtenTick = tick;
      this.#written.set(signal, level);
    }
  }
}
