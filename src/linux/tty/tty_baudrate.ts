/** Between baud rates and the speed codes in c_cflag. Linux: drivers/tty/tty_baudrate.c. */
import { BOTHER, CBAUD, CIBAUD, IBSHIFT, type Termios } from '../../abi/termios.js';

/** The rates that have a code. Codes above 15 go on from BOTHER + 1. */
const RATES = [
  0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400, 57600,
  115200, 230400, 460800, 500000, 576000, 921600, 1000000, 1152000, 1500000, 2000000, 2500000,
  3000000, 3500000, 4000000,
];

function rateOf(code: number, other: number): number {
  if (code === BOTHER) return other;
  return RATES[code & BOTHER ? (code & ~BOTHER) + 15 : code];
}

function codeOf(baud: number): number {
  const index = RATES.indexOf(baud);
  if (index < 0) return BOTHER;
  return index > 15 ? BOTHER | (index - 15) : index;
}

export function tty_termios_baud_rate(termios: Termios): number {
  return rateOf(termios.c_cflag & CBAUD, termios.c_ospeed);
}

/** An input code of zero means the same rate as the output. */
function tty_termios_input_baud_rate(termios: Termios): number {
  const code = (termios.c_cflag & CIBAUD) >>> IBSHIFT;
  return code === 0 ? tty_termios_baud_rate(termios) : rateOf(code, termios.c_ispeed);
}

/** Makes the two speed fields say what the codes say. */
export function tty_termios_decode_baud_rate(termios: Termios): void {
  termios.c_ispeed = tty_termios_input_baud_rate(termios);
  termios.c_ospeed = tty_termios_baud_rate(termios);
}

/** The rate with a code that lies within a fiftieth of `baud`, or else `baud` itself. */
export function standard_rate_near(baud: number): number {
  return RATES.find((rate) => Math.abs(rate - baud) <= baud / 50) ?? baud;
}

/**
 * Records that both directions run at `baud`. A rate that has a code gets it, however it was asked
 * for, since older programs know no BOTHER. There is an input code only if there was one before.
 */
export function tty_termios_encode_baud_rate(termios: Termios, baud: number): void {
  const oldInput = (termios.c_cflag & CIBAUD) >>> IBSHIFT;
  const input = oldInput && codeOf(oldInput === BOTHER ? baud : standard_rate_near(baud));
  const codes = codeOf(baud) | (input << IBSHIFT);
  termios.c_cflag = ((termios.c_cflag & ~(CBAUD | CIBAUD)) | codes) >>> 0;
  termios.c_ispeed = termios.c_ospeed = baud;
}
