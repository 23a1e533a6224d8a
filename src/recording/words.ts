/** How times, counts and bytes are spelled for a person. */

const UNITS = [
  ['h', 3600e9],
  ['min', 60e9],
  ['s', 1e9],
  ['ms', 1e6],
  ['µs', 1e3],
] as const;
const NAMED: Record<number, string> = { 0x09: '\\t', 0x0a: '\\n', 0x0d: '\\r', 0x20: '' };

export const hexOf = (byte: number): string => byte.toString(16).padStart(2, '0');

export const counted = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

export function duration(ns: number): string {
  const [unit, size] = UNITS.find(([, size]) => ns >= (size > 1e9 ? 2 : 1) * size) ?? ['ns', 1];
  return `${Number((ns / size).toPrecision(ns < 100 * size ? 2 : 3))} ${unit}`;
}

/** In seconds, as the sniffer's view has it. */
export function moment(timeNs: number): string {
  return `${(timeNs / 1e9).toFixed(4)} s`;
}

/** One or two characters, for a byte's cell in a picture. */
export function byteLabel(byte: number, isText: boolean): string {
  if (!isText) return hexOf(byte);
  return NAMED[byte] ?? (byte > 0x20 && byte < 0x7f ? String.fromCharCode(byte) : hexOf(byte));
}
