/** Lays the options of `mount`, `run` and the library over a board file, or the default board. */
import { baudRange } from '../abi/serial.js';
import { quoted, TtyfsError } from '../base/errors.js';
import { WordedError, type Words } from '../base/words.js';
import { parseSettings } from '../far-ends/plumbing/settings.js';
import {
  type BoardDescription,
  type CableDescription,
  CLOCK_HZ,
  clockOf,
  DEFAULT_PORT,
  DEFAULT_PORTS,
  lineOf,
  MAX_PORTS,
  MAX_SPEED,
  parseCable,
  type PortDescription,
  type PortSettings,
  SETTING_CHOICES,
  type Speed,
} from './description.js';
import { type UsbAdapter, usbIdentity } from './usb.js';

export interface BoardOptions extends Partial<Omit<PortSettings, 'baud'>> {
  readonly ports?: number;
  /** Each as `PORT=FAR`. */
  readonly wire?: readonly string[];
  /** Each as `PORT=ID`, or by port. */
  readonly usb?: readonly string[] | Readonly<Record<string, UsbAdapter>>;
  /** A rate, or a rate and a framing such as "19200,7E2". */
  readonly baud?: number | string;
  readonly clock?: number;
  readonly speed?: Speed;
}

/** Rates that somebody who writes `--speed` probably means as a baud rate. */
const USUAL_BAUDS = [
  300, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 74880, 115200, 230400, 250000,
  460800, 921600,
];

/** As much of ttyS0=ttyS1 and ttyS2=loop as there are ports for. */
function defaultCables(ports: ReadonlyMap<number, PortDescription>): CableDescription[] {
  return [
    ...(ports.has(0) && ports.has(1) ? [{ port: 'ttyS0', far: 'ttyS1' }] : []),
    ...(ports.has(2) ? [{ port: 'ttyS2', far: 'loop' }] : []),
  ];
}

function outOfRange(option: string, value: unknown, valid: (words: Words) => string): WordedError {
  return new WordedError(
    (words) =>
      `${words.option(option)} ${quoted(String(value))} is out of range; give ${valid(words)}`,
  );
}

function wholeNumber(
  option: string,
  value: number,
  { min, max }: { min: number; max: number },
  cure?: (words: Words) => string,
): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw outOfRange(
    option,
    value,
    (words) => `a whole number from ${min} to ${max}${cure?.(words) ?? ''}`,
  );
}

/** What a `baud` sets. A rate alone leaves the framing as it is. */
export function settingsOfBaud(baud: number | string): Partial<PortSettings> {
  if (typeof baud === 'number' || /^\d+$/.test(baud)) return { baud: Number(baud) };
  const settings = parseSettings(baud, '');
  if (settings.stopBits !== 1.5) return settings;
  // A UART makes the same request into 1.5 stop bits after 5 data bits, and else into 2.
  if (settings.dataBits === 5) return { ...settings, stopBits: 2 };
  throw new TtyfsError(`a port cannot do ${quoted(baud)}; give 1 or 2 stop bits, or 5 data bits`);
}

function settingsOf(options: BoardOptions): Partial<PortSettings> {
  const given = Object.entries(SETTING_CHOICES).flatMap(
    ([key, choices]: [string, readonly unknown[]]) => {
      const value = options[key as keyof typeof SETTING_CHOICES];
      if (value === undefined) return [];
      if (choices.includes(value)) return [[key, value] as const];
      throw outOfRange(key, value, () => `one of ${choices.join(', ')}`);
    },
  );
  return {
    ...(options.baud !== undefined && settingsOfBaud(options.baud)),
    ...Object.fromEntries(given),
  };
}

function parseUsb(text: string): [string, UsbAdapter] {
  const [, port, adapter] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (port) return [port, adapter];
  throw new TtyfsError(`--usb ${quoted(text)} names no port; write PORT=ID, such as ttyS0=ftdi`);
}

/** The adapters that the options ask for, by line. */
function adaptersOf({ usb = {} }: BoardOptions, lines: number[]): Map<number, UsbAdapter> {
  const adapters = new Map<number, UsbAdapter>();
  for (const [port, adapter] of Array.isArray(usb) ? usb.map(parseUsb) : Object.entries(usb)) {
    const line = lineOf(port);
    if (line === undefined || !lines.includes(line)) {
      throw new TtyfsError(
        `there is no port ${quoted(port)} to be a USB adapter; give the ttyS name of one of the board's ports`,
      );
    }
    if (adapters.has(line)) throw new TtyfsError(`${port} is given two USB adapters; give one`);
    usbIdentity(adapter, line);
    adapters.set(line, adapter);
  }
  return adapters;
}

function withOptions(
  given: PortDescription,
  options: BoardOptions,
  hasUsb: boolean,
): PortDescription {
  const port = { ...given, clockHz: options.clock ?? given.clockHz };
  wholeNumber('clock', clockOf(port), CLOCK_HZ);
  const range = baudRange(clockOf(port));
  const settings = { ...port.settings, ...settingsOf(options) };
  const ordinary = port.usb === undefined && port.clockHz === undefined;
  // A rate that only the adapters reach is meant for them.
  if (settings.baud > range.max && hasUsb && ordinary) settings.baud = port.settings.baud;
  wholeNumber('baud', settings.baud, range, (words) => {
    const usb = ordinary ? `${words.option('usb')} or ` : '';
    return `, or use ${usb}${words.option('clock')} (a port reaches clock/16 baud)`;
  });
  return { ...port, settings };
}

function checkSpeed(speed: Speed): void {
  if (speed === 'max' || (typeof speed === 'number' && speed > 0 && speed <= MAX_SPEED)) return;
  throw outOfRange(
    'speed',
    speed,
    (words) =>
      `max, or a number above 0 and up to ${MAX_SPEED} (${words.option('baud')} sets the baud rate)`,
  );
}

/** A warning, if `speed` looks like a mistake. */
export function doubtAboutSpeed(speed: Speed, words: Words): string | undefined {
  if (speed === 'max' || !USUAL_BAUDS.includes(speed)) return undefined;
  return `a speed of ${speed} makes the line's time run ${speed} times as fast; for ${speed} baud, use ${words.option('baud')}`;
}

export function describeBoard(
  options: BoardOptions,
  file: Partial<BoardDescription> = {},
): BoardDescription {
  const speed = options.speed ?? file.speed ?? 1;
  checkSpeed(speed);
  const count = options.ports ?? DEFAULT_PORTS;
  wholeNumber('ports', count, { min: 0, max: MAX_PORTS });
  const lines =
    file.ports && options.ports === undefined
      ? [...file.ports.keys()]
      : Array.from({ length: count }, (_, line) => line);
  const template = file.newPort ?? DEFAULT_PORT;
  const adapters = adaptersOf(options, lines);
  const given = lines.map((line) => {
    const port = file.ports?.get(line) ?? template;
    return { ...port, usb: adapters.get(line) ?? port.usb };
  });
  const hasUsb = given.some(({ usb }) => usb !== undefined);
  const ports = new Map(
    lines.map((line, index) => [line, withOptions(given[index], options, hasUsb)]),
  );
  const cables = options.wire?.length
    ? options.wire.map(parseCable)
    : (file.cables ?? defaultCables(ports));
  return { ports, newPort: withOptions(template, options, hasUsb), cables, speed };
}
