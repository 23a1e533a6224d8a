/** What a board is made of, and how options and a board file's contents become that. */
import { baudRange } from '../abi/serial.js';
import { USB_CLOCK_HZ } from '../abi/usb.js';
import { quoted, TtyfsError } from '../base/errors.js';
import type { LineSettings } from '../hardware/line-format.js';
import { type UsbAdapter, usbIdentity } from './usb.js';

export const MAX_PORTS = 256;
export const DEFAULT_PORTS = 4;
export const CLOCK_HZ = { default: 14_745_600, min: 153_600, max: 1_000_000_000 } as const;
export const MAX_SPEED = 1_000_000;

/** How many times faster than wall time the line runs; `max` delivers at once. */
export type Speed = number | 'max';

/** The settings that a port has until a program changes them. */
export interface PortSettings extends LineSettings {
  readonly flow: 'none' | 'rtscts' | 'xonxoff';
  /** No line editing, translation, signals or echo. */
  readonly raw: boolean;
}

export interface PortDescription {
  /** Undefined unless it was chosen. `clockOf` gives the clock in any case. */
  readonly clockHz?: number;
  readonly usb?: UsbAdapter;
  /** The node's permission bits. */
  readonly mode: number;
  /** The node's owner and group, if they are not the mount's. */
  readonly uid?: number;
  readonly gid?: number;
  readonly settings: PortSettings;
}

export interface CableDescription {
  readonly port: string;
  /** As in `--wire PORT=FAR`. */
  readonly far: string;
  /** The folder that paths in `far` count from, if not the present one. */
  readonly cwd?: string;
  /** Where a board file gives this cable, for the start of a message that refuses it. */
  readonly origin?: string;
}

export interface BoardDescription {
  /** By line: 0 is ttyS0. */
  readonly ports: ReadonlyMap<number, PortDescription>;
  /** What a port gets that is first probed while the board runs. */
  readonly newPort: PortDescription;
  readonly cables: readonly CableDescription[];
  readonly speed: Speed;
}

/** The options of `mount` and `run` that shape the board. */
export interface BoardOptions {
  readonly ports?: number;
  /** Each as `PORT=FAR`. */
  readonly wire?: readonly string[];
  /** Each as `PORT=ID`, or by port. */
  readonly usb?: readonly string[] | Readonly<Record<string, UsbAdapter>>;
  readonly raw?: boolean;
  readonly baud?: number;
  readonly clock?: number;
  readonly speed?: Speed;
}

export const DEFAULT_PORT: PortDescription = {
  mode: 0o600,
  settings: { baud: 9600, dataBits: 8, parity: 'none', stopBits: 1, flow: 'none', raw: false },
};

export function clockOf({ clockHz, usb }: PortDescription): number {
  return clockHz ?? (usb === undefined ? CLOCK_HZ.default : USB_CLOCK_HZ);
}

export function portName(line: number): string {
  return `ttyS${line}`;
}

/** The line of a name like "ttyS3"; undefined for any other text. */
export function lineOf(name: string): number | undefined {
  const line = Number(/^ttyS(0|[1-9]\d{0,2})$/.exec(name)?.[1]);
  return line < MAX_PORTS ? line : undefined;
}

/** Whether a port may have this name, as its own or as an adapter's. */
export function isPortName(name: string): boolean {
  return lineOf(name) !== undefined || /^tty(USB|ACM)\d+$/.test(name);
}

export function parseCable(text: string): CableDescription {
  const [, port, far] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (port) return { port, far };
  throw new TtyfsError(`${quoted(text)} is not a cable; write PORT=FAR, such as ttyS0=ttyS1`);
}

/** As much of ttyS0=ttyS1 and ttyS2=loop as there are ports for. */
function defaultCables(ports: ReadonlyMap<number, PortDescription>): CableDescription[] {
  return [
    ...(ports.has(0) && ports.has(1) ? [{ port: 'ttyS0', far: 'ttyS1' }] : []),
    ...(ports.has(2) ? [{ port: 'ttyS2', far: 'loop' }] : []),
  ];
}

function wholeNumber(option: string, value: number, min: number, max: number, cure = ''): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  const valid = `a whole number from ${min} to ${max}`;
  throw new TtyfsError(`${option} ${quoted(String(value))} is out of range; give ${valid}${cure}`);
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
  wholeNumber('--clock', clockOf(port), CLOCK_HZ.min, CLOCK_HZ.max);
  const { min, max } = baudRange(clockOf(port));
  const { raw = port.settings.raw } = options;
  let { baud = port.settings.baud } = options;
  // A rate that only the adapters reach is meant for them.
  if (baud > max && hasUsb && port.usb === undefined && port.clockHz === undefined)
    baud = port.settings.baud;
  const faster = port.usb === undefined && port.clockHz === undefined ? '--usb, or ' : '';
  wholeNumber(
    '--baud',
    baud,
    min,
    max,
    `, or ${faster}another --clock (a port reaches clock/16 baud)`,
  );
  return { ...port, settings: { ...port.settings, baud, raw } };
}

/** Lays `options` over what a board file gave, or over the default board. */
export function describeBoard(
  options: BoardOptions,
  file: Partial<BoardDescription> = {},
): BoardDescription {
  const speed = options.speed ?? file.speed ?? 1;
  if (speed !== 'max' && !(typeof speed === 'number' && speed > 0 && speed <= MAX_SPEED)) {
    const valid = `max, or a number above 0 and up to ${MAX_SPEED}`;
    throw new TtyfsError(`--speed ${quoted(String(speed))} is out of range; give ${valid}`);
  }
  const count = options.ports ?? DEFAULT_PORTS;
  wholeNumber('--ports', count, 0, MAX_PORTS);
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
