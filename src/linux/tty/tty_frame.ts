/** The shape of the frame that a c_cflag asks for. Linux: drivers/tty/tty_ioctl.c. */
import { CS6, CSIZE, CSTOPB, PARENB } from '../../abi/termios.js';

export function tty_get_char_size(cflag: number): number {
  return 5 + (cflag & CSIZE) / CS6;
}

/** After five data bits, a UART cuts the second stop bit in half. */
export function tty_get_stop_bits(cflag: number): number {
  if (!(cflag & CSTOPB)) return 1;
  return tty_get_char_size(cflag) === 5 ? 1.5 : 2;
}

/** The start bit, the data, the parity bit and the stop bits. */
export function tty_get_frame_size(cflag: number): number {
  return 1 + tty_get_char_size(cflag) + (cflag & PARENB ? 1 : 0) + tty_get_stop_bits(cflag);
}
