/** What a board is made of. */
import { USB_CLOCK_HZ } from '../abi/usb.js';
import { quoted, TtyfsError } from '../base/errors.js';
import type { LineSettings } from '../hardware/line-format.js';
import type { UsbAdapter } from './usb.js';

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

/** The values of each setting but `baud`. */
export const SETTING_CHOICES = {
  dataBits: [5, 6, 7, 8],
  parity: ['none', 'even', 'odd', 'mark', 'space'],
  stopBits: [1, 2],
  flow: ['none', 'rtscts', 'xonxoff'],
  raw: [true, false],
} as const;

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
