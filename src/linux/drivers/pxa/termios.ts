/** The PXA driver's line settings: from a termios to registers. Linux: drivers/tty/serial/pxa.c. */
import { FCR, IER, LCR, LSR, MCR, REG } from '../../../abi/pxa-uart.js';
import { ASYNC_HARDPPS_CD, baudOfDivisor } from '../../../abi/serial.js';
import * as T from '../../../abi/termios.js';
import {
  uart_get_baud_rate,
  uart_get_divisor,
  uart_update_timeout,
} from '../../serial/serial_baud.js';
import { serial_pxa_set_mctrl } from './modem.js';
import { type PxaPort, serial_out, trace, update_ier, write_fcr } from './port.js';

function line_control(cflag: number): number {
  let lcr = (cflag & T.CSIZE) >> 4;
  if (cflag & T.CSTOPB) lcr |= LCR.STB;
  if (cflag & T.PARENB) lcr |= LCR.PEN;
  if (!(cflag & T.PARODD)) lcr |= LCR.EPS;
  if (cflag & T.CMSPAR) lcr |= LCR.STKYP;
  return lcr;
}

/** A slow line interrupts for every byte; a fast one lets more gather. */
function rx_trigger(baud: number): number {
  if (baud < 2400) return FCR.ITL_1;
  return baud < 230400 ? FCR.ITL_8 : FCR.ITL_32;
}

function set_status_masks(up: PxaPort, { c_iflag, c_cflag }: T.Termios): void {
  up.read_status_mask = LSR.DR;
  if (c_iflag & T.INPCK) up.read_status_mask |= LSR.PE | LSR.FE;
  if (c_iflag & (T.IGNBRK | T.BRKINT | T.PARMRK)) up.read_status_mask |= LSR.BI;

  up.ignore_status_mask = 0;
  if (c_iflag & T.IGNPAR) up.ignore_status_mask |= LSR.PE | LSR.FE;
  if (c_iflag & T.IGNBRK) up.ignore_status_mask |= LSR.BI;
  if (c_iflag & T.IGNPAR && c_iflag & T.IGNBRK) up.ignore_status_mask |= LSR.OE;
  if (!(c_cflag & T.CREAD)) up.ignore_status_mask |= LSR.DR;
}

export function serial_pxa_set_termios(
  up: PxaPort,
  termios: T.Termios,
  old: T.Termios | undefined,
): void {
  trace?.('serial_pxa_set_termios %s', up.name);
  const baud = uart_get_baud_rate(up, termios, old);
  const divisor = uart_get_divisor(up, baud);
  const cflag = termios.c_cflag;
  uart_update_timeout(up, cflag, divisor);
  set_status_masks(up, termios);

  const lcr = line_control(cflag);
  serial_out(up, REG.LCR, (up.lcr = lcr | LCR.DLAB));
  serial_out(up, REG.DLL, divisor & 0xff);
  serial_out(up, REG.DLH, divisor >> 8);
  serial_out(up, REG.LCR, (up.lcr = lcr));

  up.fcr = FCR.TRFIFOE | rx_trigger(baudOfDivisor(up.uartclk, divisor));
  write_fcr(up);
  up.mcr = cflag & T.CRTSCTS ? up.mcr | MCR.AFE : up.mcr & ~MCR.AFE;
  serial_pxa_set_mctrl(up, up.mctrl);

  // The unit comes on only now, so that it never listens with the last user's settings.
  const watchesModem = cflag & T.CRTSCTS || !(cflag & T.CLOCAL) || up.flags & ASYNC_HARDPPS_CD;
  update_ier(up, IER.UUE | (watchesModem ? IER.MIE : 0), IER.MIE);
}
