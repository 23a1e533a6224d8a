/** Draws a sniffer's events as a value change dump (IEEE 1364), for PulseView or GTKWave. */
import type { Direction } from '../hardware/line-event.js';
import { frameLevels, type LineFormat } from '../hardware/line-format.js';
import { PIN_NAMES, type RecordedEvent, type RecordingHeader } from './events.js';
import { type Damage, FrameFinder, type Run } from './frames.js';

const WIRES = ['tx', 'rx'] as const;
const SIGNALS = [...WIRES, ...PIN_NAMES, 'error'] as const;
type Signal = (typeof SIGNALS)[number];

/** A decoder finds a bit's middle with this many. More would only slow viewers, which sample. */
const MIN_TICKS_PER_BIT = 8;
const TIMESCALES = ['1 ns', '10 ns', '100 ns', '1 us', '10 us'];

/** A stop bit that a fault has pulled low ends early, so that the next start bit has its edge. */
const LOW_STOP_BITS = 0.75;

interface Step {
  readonly tick: number;
  apply(): void;
}

/** A recording's own text, which must not end the section that it stands in. */
const wordOf = (text: string): string => text.replace(/[^\w:.+-]/g, '_') || '_';

const codeOf = (signal: Signal): string => String.fromCharCode(0x61 + SIGNALS.indexOf(signal));

/**
 * A data wire is low while any frame or break pulls it low, so collisions show as they were. A
 * modem line is 1 while it is asserted. `rx` is drawn as injected faults have left it, and
 * `error` is 1 wherever the port did not get what was sent. During a gap everything is `x`.
 */
export class VcdWriter {
  readonly #tickNs: number;
  /** What is not yet written, since the events that tell of frames come after their start. */
  #steps: Step[] = [];
  /** Those of the last frame that has arrived, which a fault may yet change. */
  #lastFrame: Step[] = [];
  #text: string;
  readonly #frames = new FrameFinder();
  #errors = 0;
  #bitNs = 0;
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
      `$date ${wordOf(started)} $end`,
      '$version ttyfs $end',
      `$timescale ${TIMESCALES[scale]} $end`,
      `$scope module ${wordOf(port)} $end`,
      ...SIGNALS.map((signal) => `$var wire 1 ${codeOf(signal)} ${signal} $end`),
      '$upscope $end',
      '$enddefinitions $end\n',
    ].join('\n');
  }

  add(event: RecordedEvent): void {
    const { run, damage } = this.#frames.read(event);
    if (run) {
      this.#addRun(run);
    } else if (damage) {
      this.#addDamage(damage);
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

  #at(timeNs: number, apply: () => void): Step {
    const step = { tick: Math.max(this.#tickOf(timeNs), this.#writtenTick), apply };
    this.#steps.push(step);
    return step;
  }

  #addRun({ direction, bytes, startNs, format }: Run): void {
    bytes.forEach((byte, index) => {
      const frameStartNs = startNs + index * format.frameNs;
      const steps = this.#addFrame(direction, frameLevels(format, byte), frameStartNs, format);
      if (direction === 'rx') this.#lastFrame = steps;
    });
    this.#bitNs = format.bitNs;
  }

  #addFrame(wire: Direction, levels: number, startNs: number, format: LineFormat): Step[] {
    const steps: Step[] = [];
    for (let bit = 0, level = 1; bit <= format.stopAt + 1; bit++) {
      if (((levels >> bit) & 1) === level) continue;
      level ^= 1;
      const place = Math.min(bit, format.stopAt + LOW_STOP_BITS);
      const pull = level ? -1 : 1;
      steps.push(this.#at(startNs + place * format.bitNs, () => (this.#pulls[wire] += pull)));
    }
    return steps;
  }

  #addDamage({ timeNs, causes, byte, hit }: Damage): void {
    const startNs = hit ? hit.startNs + (hit.bytes.length - 1) * hit.format.frameNs : timeNs;
    this.#at(startNs, () => this.#errors++);
    this.#at(hit ? timeNs : timeNs + Math.max(this.#bitNs, this.#tickNs), () => this.#errors--);
    // An overrun happens inside the UART.
    if (!hit || causes.includes('overrun')) return;
    for (const step of this.#lastFrame) step.apply = () => undefined;
    if (byte === undefined) return;
    const { format } = hit;
    let levels = frameLevels(format, byte);
    if (causes.includes('parity') && format.parity !== 'none') levels ^= 1 << (format.stopAt - 1);
    if (causes.includes('frame')) levels ^= 1 << format.stopAt;
    this.#addFrame('rx', levels, startNs, format);
  }

  #levelOf(signal: Signal): string {
    if (signal === 'error') return this.#unknown ? 'x' : this.#errors > 0 ? '1' : '0';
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
