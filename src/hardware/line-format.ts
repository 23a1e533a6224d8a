/** How bytes are framed on a line: a start bit, data bits from the lowest up, parity, stop bits. */
import { NS_PER_SECOND } from '../base/clock.js';

export type Parity = 'none' | 'even' | 'odd' | 'mark' | 'space';

export interface LineSettings {
  readonly baud: number;
  readonly dataBits: number;
  readonly parity: Parity;
  /** 1, 1.5 or 2. */
  readonly stopBits: number;
}

export interface LineFormat extends LineSettings {
  readonly bitNs: number;
  readonly frameNs: number;
  /** The place of the first stop bit, counting the start bit as 0. */
  readonly stopAt: number;
}

export function lineFormat({ baud, dataBits, parity, stopBits }: LineSettings): LineFormat {
  const bitNs = NS_PER_SECOND / baud;
  const stopAt = 1 + dataBits + (parity === 'none' ? 0 : 1);
  return { baud, dataBits, parity, stopBits, bitNs, stopAt, frameNs: (stopAt + stopBits) * bitNs };
}

/** The four settings alone, without what a format works out from them. */
export function settingsOf({ baud, dataBits, parity, stopBits }: LineSettings): LineSettings {
  return { baud, dataBits, parity, stopBits };
}

export function oddOnes(bits: number): number {
  bits ^= bits >> 8;
  bits ^= bits >> 4;
  bits ^= bits >> 2;
  return (bits ^ (bits >> 1)) & 1;
}

export function dataMask(format: LineSettings): number {
  return (1 << format.dataBits) - 1;
}

/** The bit after the data. Without parity that is the stop bit. */
export function parityBit(format: LineSettings, data: number): number {
  if (format.parity === 'even') return oddOnes(data);
  if (format.parity === 'odd') return oddOnes(data) ^ 1;
  return format.parity === 'space' ? 0 : 1;
}

/** The levels that send `byte`, the first in bit 0. All bits past the frame are 1, the idle level. */
export function frameLevels(format: LineSettings, byte: number): number {
  const data = byte & dataMask(format);
  const afterData = 1 + format.dataBits;
  return (data << 1) | (parityBit(format, data) << afterData) | (-2 << afterData);
}

/** Whether a receiver reads every frame right. It checks one stop bit, so their number is free. */
export function understands(receiver: LineSettings, sender: LineSettings): boolean {
  return (
    receiver.baud === sender.baud &&
    receiver.dataBits === sender.dataBits &&
    receiver.parity === sender.parity
  );
}

export function sameSettings(a: LineSettings | undefined, b: LineSettings | undefined): boolean {
  return a === b || (!!a && !!b && understands(a, b) && a.stopBits === b.stopBits);
}

/** Between ends that agree in all else, rates that differ by less than this work. */
const BAUD_TOLERANCE = 0.01;

/** The settings in which two ends disagree. */
export function differencesOf(a: LineSettings, b: LineSettings): (keyof LineSettings)[] {
  return (['baud', 'dataBits', 'parity', 'stopBits'] as const).filter((key) =>
    key === 'baud' ? Math.abs(Math.log(a.baud / b.baud)) > BAUD_TOLERANCE : a[key] !== b[key],
  );
}

/** The usual short form, such as "9600 8N1". */
export function describeSettings({ baud, dataBits, parity, stopBits }: LineSettings): string {
  return `${Math.round(baud)} ${dataBits}${parity[0].toUpperCase()}${stopBits}`;
}
