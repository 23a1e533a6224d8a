/** The modem lines, and the flow control that uses them or XON and XOFF. Linux: serial_core.c. */
import { errno } from '../../abi/errno.js';
import { TIOCM_RTS } from '../../abi/ioctls.js';
import type { SerialIcounter } from '../../abi/serial.js';
import { _POSIX_VDISABLE, CRTSCTS, IXOFF, VSTART, VSTOP } from '../../abi/termios.js';
import type { TtyStruct } from '../tty/tty_struct.js';
import { trace } from './trace.js';
import { NO_X_CHAR, uart_is_live, uart_port_check, type UartPort } from './uart_port.js';

/** The port for an ioctl that must fail without one. */
export function uart_port_or_eio(tty: TtyStruct): UartPort {
  const port = uart_port_check(tty);
  if (!port || tty.io_error) throw errno('EIO');
  return port;
}

export function uart_update_mctrl(port: UartPort, set: number, clear: number): void {
  const old = port.mctrl;
  port.mctrl = (old & ~clear) | set;
  if (port.mctrl !== old && !port.suspended) port.ops.set_mctrl(port, port.mctrl);
}

/** The outputs as they were asked for, and the inputs as they are now. */
export function uart_modem_lines(port: UartPort): number {
  return port.suspended ? port.mctrl : port.mctrl | port.ops.get_mctrl(port);
}

export function uart_tiocmget(tty: TtyStruct): number {
  trace?.('uart_tiocmget %s', tty.name);
  return uart_modem_lines(uart_port_or_eio(tty));
}

export function uart_tiocmset(tty: TtyStruct, set: number, clear: number): void {
  trace?.('uart_tiocmset %s +0x%s -0x%s', tty.name, set.toString(16), clear.toString(16));
  uart_update_mctrl(uart_port_or_eio(tty), set, clear);
}

/** The counters, with any change counted that the UART has latched but not interrupted for. */
export function uart_read_icount(port: UartPort): SerialIcounter {
  uart_modem_lines(port);
  return { ...port.icount };
}

export function uart_get_icount(tty: TtyStruct): SerialIcounter {
  return uart_read_icount(uart_port_or_eio(tty));
}

export function uart_send_xchar(tty: TtyStruct, char: number): void {
  trace?.('uart_send_xchar %s 0x%s', tty.name, char.toString(16));
  const port = uart_port_check(tty);
  if (!port) return;
  port.x_char = char === _POSIX_VDISABLE ? NO_X_CHAR : char;
  if (uart_is_live(port)) port.ops.start_tx(port);
}

export function uart_throttle(tty: TtyStruct): void {
  trace?.('uart_throttle %s', tty.name);
  const port = uart_port_check(tty);
  const { c_iflag, c_cflag, c_cc } = tty.termios;
  if (port && c_cflag & CRTSCTS) uart_update_mctrl(port, 0, TIOCM_RTS);
  if (c_iflag & IXOFF) uart_send_xchar(tty, c_cc[VSTOP]);
}

export function uart_unthrottle(tty: TtyStruct): void {
  trace?.('uart_unthrottle %s', tty.name);
  const port = uart_port_check(tty);
  const { c_iflag, c_cflag, c_cc } = tty.termios;
  if (port && c_cflag & CRTSCTS) uart_update_mctrl(port, TIOCM_RTS, 0);
  if (c_iflag & IXOFF) uart_send_xchar(tty, c_cc[VSTART]);
}

export function uart_break_ctl(tty: TtyStruct, on: boolean): void {
  trace?.('uart_break_ctl %s %s', tty.name, on);
  const port = uart_port_check(tty);
  if (uart_is_live(port)) port.ops.break_ctl(port, on);
}
