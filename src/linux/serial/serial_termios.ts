/** Carries a change of settings to the driver and the modem lines. Linux: serial_core.c. */
import { TIOCM_CTS, TIOCM_DTR, TIOCM_RTS } from '../../abi/ioctls.js';
import * as T from '../../abi/termios.js';
import type { TtyStruct } from '../tty/tty_struct.js';
import { uart_set_hw_stopped } from './serial_irq.js';
import { uart_modem_lines, uart_update_mctrl } from './serial_modem.js';
import { trace } from './trace.js';
import { uart_is_live, uart_port_check, type UartPort } from './uart_port.js';

/** The input flags that a driver acts on. */
const DRIVER_IFLAGS = T.IGNBRK | T.BRKINT | T.IGNPAR | T.PARMRK | T.INPCK;

export function uart_change_line_settings(port: UartPort, tty: TtyStruct, old?: T.Termios): void {
  if (!uart_is_live(port)) return;
  // Reading the inputs first settles their latched changes under the settings of that time.
  uart_modem_lines(port);
  port.ops.set_termios(port, tty.termios, old);
  port.ops.plan_rx(port, tty.termios);
  port.cts_enabled = (tty.termios.c_cflag & T.CRTSCTS) !== 0;
  port.dcd_enabled = (tty.termios.c_cflag & T.CLOCAL) === 0;
  uart_set_hw_stopped(port, port.cts_enabled && !(uart_modem_lines(port) & TIOCM_CTS));
}

function soft_flow_changed({ c_iflag, c_cc }: T.Termios, old: T.Termios): boolean {
  if ((c_iflag ^ old.c_iflag) & (T.IXON | T.IXOFF | T.IXANY)) return true;
  return c_cc[T.VSTART] !== old.c_cc[T.VSTART] || c_cc[T.VSTOP] !== old.c_cc[T.VSTOP];
}

export function uart_set_termios(tty: TtyStruct, old: T.Termios): void {
  trace?.('uart_set_termios %s', tty.name);
  const port = uart_port_check(tty);
  const { termios } = tty;
  const unchanged =
    termios.c_cflag === old.c_cflag &&
    termios.c_ospeed === old.c_ospeed &&
    termios.c_ispeed === old.c_ispeed &&
    !((termios.c_iflag ^ old.c_iflag) & DRIVER_IFLAGS);
  if (port && unchanged && soft_flow_changed(termios, old)) port.state.onSoftFlow?.();
  if (uart_is_live(port) && unchanged) port.ops.plan_rx(port, termios);
  if (!port || unchanged) return;
  uart_change_line_settings(port, tty, old);

  // B0 means "hang up the modem".
  const wasUp = (old.c_cflag & T.CBAUD) !== T.B0;
  const isUp = (termios.c_cflag & T.CBAUD) !== T.B0;
  if (wasUp && !isUp) uart_update_mctrl(port, 0, TIOCM_DTR | TIOCM_RTS);
  if (!wasUp && isUp) {
    const holdsOff = tty.throttled && (termios.c_cflag & T.CRTSCTS) !== 0;
    uart_update_mctrl(port, holdsOff ? TIOCM_DTR : TIOCM_DTR | TIOCM_RTS, 0);
  }
}

export function uart_set_ldisc(tty: TtyStruct): void {
  const port = uart_port_check(tty);
  if (uart_is_live(port)) port.ops.set_ldisc?.(port, tty.termios);
}
