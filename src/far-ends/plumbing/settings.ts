/** The line settings that a far end may have of its own. */
import { quoted, TtyfsError } from '../../base/errors.js';
import type { LineSettings, Parity } from '../../hardware/line-format.js';

const MAX_BAUD = 100_000_000;
const PARITIES: readonly Parity[] = ['none', 'even', 'odd', 'mark', 'space'];

export const VALID_SETTINGS =
  `a baud from 1 to ${MAX_BAUD}, 5 to 8 data bits, ` +
  `parity ${PARITIES.join('|')}, and 1, 1.5 or 2 stop bits`;

export function areSettings(value: unknown): value is LineSettings {
  const { baud, dataBits, parity, stopBits } = (value ?? {}) as LineSettings;
  return (
    typeof baud === 'number' &&
    baud >= 1 &&
    baud <= MAX_BAUD &&
    [5, 6, 7, 8].includes(dataBits) &&
    PARITIES.includes(parity) &&
    [1, 1.5, 2].includes(stopBits)
  );
}

/** Reads "115200" or "115200,7E1", also as "115200 7E1" or "115200-7-E-1". `mark` stands before it. */
export function parseSettings(text: string, mark = '@'): LineSettings {
  const [, baud, dataBits = '8', letter = 'n', stopBits = '1'] =
    /^(\d+)(?:(?:, ?|[ -])(\d)[,-]?([a-z])[,-]?([\d.]+))?$/.exec(text.toLowerCase()) ?? [];
  const settings = {
    baud: Number(baud),
    dataBits: Number(dataBits),
    parity: PARITIES.find((name) => name.startsWith(letter)),
    stopBits: Number(stopBits),
  };
  if (areSettings(settings)) return settings;
  throw new TtyfsError(
    `${quoted(text)} are not line settings; write ${mark}115200 or ${mark}9600,7E1, with ${VALID_SETTINGS}`,
  );
}
