/**
 * `uart_ops`, the tty operations of every UART, and the registration of drivers and their ports.
 * Linux: drivers/tty/serial/serial_core.c, which the files beside this one share out by job.
 *
 * Policy lies here: when to start, stop, drain and hang up. A driver supplies only the mechanism.
 */
import { errno } from '../../abi/errno.js';
import { baudRange } from '../../abi/serial.js';
import { B9600, CLOCAL, CREAD, CS8, HUPCL } from '../../abi/termios.js';
import { ByteRing } from '../../base/ring.js';
import type { Kernel } from '../kernel/kernel.js';
import {
  tty_alloc_driver,
  TTY_DRIVER_DYNAMIC_DEV,
  TTY_DRIVER_REAL_RAW,
  tty_port_register_device_attr,
  tty_register_driver,
  tty_unregister_device,
  tty_unregister_driver,
} from '../tty/tty_driver.js';
import { tty_vhangup } from '../tty/tty_hangup.js';
import type { TtyOperations } from '../tty/tty_operations.js';
import { TtyPort } from '../tty/tty_port.js';
import { tty_std_termios } from '../tty/tty_termios.js';
import { uart_ioctl } from './serial_ioctl.js';
import { uart_sync } from './serial_irq.js';
import { uart_write_in_place } from './serial_loan.js';
import * as modem from './serial_modem.js';
import {
  uart_change_pm,
  uart_close,
  uart_hangup,
  uart_open,
  uart_port_ops,
} from './serial_open.js';
import { uart_poll_get_char, uart_poll_init, uart_poll_put_char } from './serial_poll.js';
import { hex, uart_attributes, uart_proc_show } from './serial_sysfs.js';
import { uart_set_ldisc, uart_set_termios } from './serial_termios.js';
import * as output from './serial_write.js';
import { trace } from './trace.js';
import {
  uart_port_check,
  UART_XMIT_SIZE,
  type UartDriver,
  type UartDriverSpec,
  type UartPort,
  type UartState,
  UPF_BOOT_AUTOCONF,
} from './uart_port.js';

export const uart_ops: TtyOperations = {
  open: uart_open,
  close: uart_close,
  write: output.uart_write,
  write_in_place: uart_write_in_place,
  put_char: output.uart_put_char,
  flush_chars: output.uart_flush_chars,
  write_room: output.uart_write_room,
  chars_in_buffer: output.uart_chars_in_buffer,
  flush_buffer: output.uart_flush_buffer,
  sync: (tty) => uart_sync(uart_port_check(tty)),
  ioctl: uart_ioctl,
  throttle: modem.uart_throttle,
  unthrottle: modem.uart_unthrottle,
  send_xchar: modem.uart_send_xchar,
  set_termios: uart_set_termios,
  set_ldisc: uart_set_ldisc,
  stop: output.uart_stop,
  start: output.uart_start,
  hangup: uart_hangup,
  break_ctl: modem.uart_break_ctl,
  wait_until_sent: output.uart_wait_until_sent,
  proc_show: uart_proc_show,
  tiocmget: modem.uart_tiocmget,
  tiocmset: modem.uart_tiocmset,
  get_icount: modem.uart_get_icount,
  poll_init: uart_poll_init,
  poll_get_char: uart_poll_get_char,
  poll_put_char: uart_poll_put_char,
};

/** A line's state is made when it is first needed, since few boards have all their lines. */
export function uart_line_state({ kernel, state }: UartDriver, line: number): UartState {
  return (state[line] ??= {
    port: new TtyPort(
      kernel,
      uart_port_ops(() => state[line].uart_port),
    ),
    xmit: new ByteRing(UART_XMIT_SIZE),
    loan: undefined,
    uart_port: undefined,
  });
}

/** Claims the device numbers. No node exists until `uart_add_one_port`. */
export function uart_register_driver(kernel: Kernel, spec: UartDriverSpec): UartDriver {
  trace?.('uart_register_driver %s', spec.driver_name);
  const state: UartState[] = [];
  const tty_driver = tty_alloc_driver(kernel, {
    driver_name: spec.driver_name,
    name: spec.dev_name,
    major: spec.major,
    minor_start: spec.minor,
    num: spec.nr,
    type: 'serial',
    flags: TTY_DRIVER_REAL_RAW | TTY_DRIVER_DYNAMIC_DEV,
    init_termios: {
      ...tty_std_termios(),
      c_cflag: B9600 | CS8 | CREAD | HUPCL | CLOCAL,
      c_ispeed: 9600,
      c_ospeed: 9600,
    },
    ops: uart_ops,
    driver_state: state,
  });
  tty_register_driver(tty_driver);
  return { ...spec, kernel, state, tty_driver };
}

export function uart_unregister_driver(driver: UartDriver): void {
  trace?.('uart_unregister_driver %s', driver.driver_name);
  tty_unregister_driver(driver.tty_driver);
}

export function uart_add_one_port(driver: UartDriver, port: UartPort): void {
  const { line } = port;
  trace?.('uart_add_one_port %s%d', driver.dev_name, line);
  if (!(line >= 0 && line < driver.nr)) throw errno('EINVAL');
  const state = uart_line_state(driver, line);
  if (state.uart_port) throw errno('EINVAL');
  state.uart_port = port;
  port.state = state;
  port.name = `${driver.dev_name}${line}`;
  try {
    uart_configure_port(port);
    const attributes = uart_attributes(port);
    tty_port_register_device_attr(state.port, driver.tty_driver, line, port.dev, attributes);
  } catch (error) {
    uart_detach_port(port);
    throw error;
  }
}

function uart_configure_port(port: UartPort): void {
  if (port.flags & UPF_BOOT_AUTOCONF) port.ops.config_port(port);
  port.ops.request_port(port);
  const place = `MMIO ${hex(port.mapbase).toLowerCase()}`;
  const details = `irq = ${port.irq}, base_baud = ${baudRange(port.uartclk).max}`;
  port.kernel.log.info(
    `${port.dev}: ${port.name} at ${place} (${details}) is a ${port.ops.type(port)}`,
  );
  uart_change_pm(port, true);
  port.ops.set_mctrl(port, 0);
  uart_change_pm(port, false);
}

/** Does not wait for a close: open files are hung up, and stay so. */
export function uart_remove_one_port(driver: UartDriver, port: UartPort): void {
  trace?.('uart_remove_one_port %s', port.name);
  const tty = driver.tty_driver.ttys[port.line];
  tty_unregister_device(driver.tty_driver, port.line);
  if (tty) tty_vhangup(tty);
  uart_detach_port(port);
}

function uart_detach_port(port: UartPort): void {
  uart_change_pm(port, false);
  port.ops.release_port(port);
  port.state.uart_port = undefined;
}
