/** Working a UART without interrupts, as a kernel debugger does. Linux: serial_core.c. */
import { errno } from '../../abi/errno.js';
import { CS7, CS8, CSIZE, PARENB, PARODD } from '../../abi/termios.js';
import type { Blocking } from '../kernel/sched.js';
import { tty_termios_encode_baud_rate } from '../tty/tty_baudrate.js';
import type { TtyDriver } from '../tty/tty_driver.js';
import { uart_change_pm } from './serial_open.js';
import { uart_states, type UartPort } from './uart_port.js';

const LF = 0x0a;
const CR = 0x0d;
const PARITY: Record<string, number> = { n: 0, e: PARENB, o: PARENB | PARODD };

function port_on(driver: TtyDriver, line: number): UartPort {
  const port = uart_states(driver).at(line)?.uart_port;
  if (!port || port.suspended) throw errno('ENODEV');
  return port;
}

export function uart_poll_init(driver: TtyDriver, line: number, options = '9600n8'): void {
  const port = port_on(driver, line);
  const [, baud, parity = 'n', bits] = /^([1-9]\d*)([neo])?([78])?$/.exec(options) ?? [];
  if (!baud) throw errno('EINVAL');
  const termios = { ...driver.init_termios };
  termios.c_cflag = (termios.c_cflag & ~CSIZE) | (bits === '7' ? CS7 : CS8) | PARITY[parity];
  tty_termios_encode_baud_rate(termios, Number(baud));
  uart_change_pm(port, true);
  port.ops.set_termios(port, termios, undefined);
}

export function uart_poll_get_char(driver: TtyDriver, line: number): number | undefined {
  const port = port_on(driver, line);
  return port.ops.poll_get_char(port);
}

export function* uart_poll_put_char(driver: TtyDriver, line: number, char: number): Blocking<void> {
  const port = port_on(driver, line);
  if (char === LF) yield* port.ops.poll_put_char(port, CR);
  yield* port.ops.poll_put_char(port, char);
}
