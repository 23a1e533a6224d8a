/** The termios that makes a real port stand in for one of the board's. */
import * as T from '../../abi/termios.js';
import type { LineSettings, Parity } from '../../hardware/line-format.js';
import type { PortRequest } from '../../hardware/remote-uart.js';
import { tty_termios_encode_baud_rate } from '../../linux/tty/tty_baudrate.js';

const SIZES = [T.CS5, T.CS6, T.CS7, T.CS8];
const PARITIES: Record<Parity, number> = {
  none: 0,
  even: T.PARENB,
  odd: T.PARENB | T.PARODD,
  space: T.PARENB | T.CMSPAR,
  mark: T.PARENB | T.CMSPAR | T.PARODD,
};
/** A driver may report the rate that its divisor gives. Within this, two ends still agree. */
const RATE_TOLERANCE = 0.02;

/** It is raw, marks errors and ignores the carrier, since the board's port does all the rest. */
export function termiosFor(request: PortRequest & LineSettings, old: T.Termios): T.Termios {
  const { baud, dataBits, parity, stopBits, rtscts } = request;
  const framing = SIZES[dataBits - 5] | PARITIES[parity] | (stopBits > 1 ? T.CSTOPB : 0);
  const termios = {
    ...T.cloneTermios(old),
    c_iflag: T.PARMRK | T.INPCK | request.softwareFlow,
    c_oflag: 0,
    c_lflag: 0,
    c_cflag: T.CREAD | T.CLOCAL | T.HUPCL | framing | (rtscts ? T.CRTSCTS : 0),
  };
  termios.c_cc[T.VMIN] = 1;
  termios.c_cc[T.VTIME] = 0;
  termios.c_cc[T.VSTART] = request.xon;
  termios.c_cc[T.VSTOP] = request.xoff;
  tty_termios_encode_baud_rate(termios, Math.round(baud));
  return termios;
}

/** What a driver has left out of `wanted`, in words. */
export function declined(wanted: T.Termios, taken: T.Termios): string[] {
  const differs = (bits: number): boolean => ((wanted.c_cflag ^ taken.c_cflag) & bits) !== 0;
  const offRate = Math.abs(taken.c_ospeed / wanted.c_ospeed - 1) > RATE_TOLERANCE;
  return [
    offRate && `${wanted.c_ospeed} baud`,
    differs(T.CSIZE) && 'that number of data bits',
    differs(PARITIES.mark) && 'that parity',
    differs(T.CSTOPB) && 'that number of stop bits',
    differs(T.CRTSCTS) && 'RTS/CTS flow control',
  ].filter((what) => what !== false);
}
