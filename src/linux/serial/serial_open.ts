/** Starting and stopping a UART: open, close, hangup, suspend and resume. Linux: serial_core.c. */
import { errno } from '../../abi/errno.js';
import { TIOCM_CAR, TIOCM_DTR, TIOCM_RTS } from '../../abi/ioctls.js';
import { CBAUD, HUPCL } from '../../abi/termios.js';
import { NS_PER_MS } from '../../base/clock.js';
import type { File } from '../kernel/file.js';
import { type Blocking, sleep_on } from '../kernel/sched.js';
import { tty_wakeup } from '../tty/tty_flow.js';
import {
  tty_port_close,
  tty_port_hangup,
  tty_port_open,
  type TtyPortOperations,
} from '../tty/tty_port.js';
import type { TtyStruct } from '../tty/tty_struct.js';
import { uart_modem_lines, uart_update_mctrl } from './serial_modem.js';
import { uart_change_line_settings } from './serial_termios.js';
import { uart_discard_xmit } from './serial_write.js';
import { trace } from './trace.js';
import { NO_X_CHAR, uart_is_live, type UartPort } from './uart_port.js';

/** A suspend gives the FIFO this many naps to empty in. */
const SUSPEND_NAPS = 3;
const SUSPEND_NAP_NS = 10 * NS_PER_MS;

export function* uart_open(tty: TtyStruct, file: File): Blocking<void> {
  trace?.('uart_open %s', tty.name);
  yield* tty_port_open(tty.port, tty, file);
}

export function* uart_close(tty: TtyStruct, file: File): Blocking<void> {
  trace?.('uart_close %s', tty.name);
  yield* tty_port_close(tty.port, tty, file);
}

export function uart_hangup(tty: TtyStruct): void {
  trace?.('uart_hangup %s', tty.name);
  tty_port_hangup(tty.port);
}

/** How a line's `tty_port` works whichever UART `current` finds on it. */
export function uart_port_ops(current: () => UartPort | undefined): TtyPortOperations {
  const present = (): UartPort => {
    const port = current();
    if (!port) throw errno('ENXIO');
    return port;
  };
  return {
    activate: (_, tty) => uart_startup(present(), tty),
    shutdown: () => uart_shutdown(present()),
    carrier_raised: () => uart_carrier_raised(present()),
    dtr_rts: (_, active) => uart_dtr_rts(present(), active),
  };
}

export function uart_change_pm(port: UartPort, on: boolean): void {
  if (on !== port.powered) port.ops.pm(port, (port.powered = on));
}

function uart_startup(port: UartPort, tty: TtyStruct): void {
  trace?.('uart_startup %s', port.name);
  if (port.suspended) return;
  uart_change_pm(port, true);
  try {
    port.ops.startup(port);
  } catch (error) {
    uart_change_pm(port, false);
    throw error;
  }
  port.started = true;
  uart_change_line_settings(port, tty);
}

function uart_shutdown(port: UartPort): void {
  trace?.('uart_shutdown %s', port.name);
  if (uart_is_live(port)) port.ops.stop_rx(port);
  uart_discard_xmit(port);
  port.x_char = NO_X_CHAR;
  uart_stop_hardware(port);
}

/** Stops an open port, has the driver look at the chip afresh, and starts it again. */
export function uart_reconfigure(port: UartPort, tty: TtyStruct): void {
  if (tty.termios.c_cflag & HUPCL) uart_dtr_rts(port, false);
  uart_shutdown(port);
  port.ops.config_port(port);
  uart_startup(port, tty);
  if (tty.termios.c_cflag & CBAUD) uart_dtr_rts(port, true);
  tty_wakeup(tty); // The ring has been emptied.
}

function uart_stop_hardware(port: UartPort): void {
  if (port.started) port.ops.shutdown(port);
  port.started = port.hw_stopped = port.cts_enabled = port.dcd_enabled = false;
  uart_change_pm(port, false);
}

function uart_carrier_raised(port: UartPort): boolean {
  if (uart_is_live(port)) port.ops.enable_ms(port);
  return (uart_modem_lines(port) & TIOCM_CAR) !== 0;
}

function uart_dtr_rts(port: UartPort, active: boolean): void {
  const both = TIOCM_DTR | TIOCM_RTS;
  uart_update_mctrl(port, active ? both : 0, active ? 0 : both);
}

/** The xmit ring survives a suspend; what is still in the FIFO after a short wait does not. */
export function* uart_suspend_port(port: UartPort): Blocking<void> {
  trace?.('uart_suspend_port %s', port.name);
  port.suspended = true;
  if (port.started) {
    port.ops.stop_tx(port);
    port.ops.set_mctrl(port, 0);
    port.ops.stop_rx(port);
  }
  for (let nap = 0; nap < SUSPEND_NAPS && port.started && !port.ops.tx_empty(port); nap++) {
    yield* sleep_on(undefined, { clock: port.kernel.lineClock, afterNs: SUSPEND_NAP_NS });
  }
  if (port.suspended) uart_stop_hardware(port);
}

export function uart_resume_port(port: UartPort): void {
  trace?.('uart_resume_port %s', port.name);
  const { tty, initialized, open_wait } = port.state.port;
  uart_stop_hardware(port); // The suspend may still be in its naps.
  port.suspended = false;
  if (tty && initialized) uart_startup(port, tty);
  port.ops.set_mctrl(port, port.mctrl);
  if (port.started) port.ops.start_tx(port);
  open_wait.wake_up();
}
