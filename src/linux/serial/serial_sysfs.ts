/** What /sys and /proc show of a UART. Linux: serial_core.c. */
import * as I from '../../abi/ioctls.js';
import type { SerialStruct } from '../../abi/serial.js';
import type { DeviceAttributes, TtyDriver } from '../tty/tty_driver.js';
import { uart_get_info } from './serial_ioctl.js';
import { uart_sync } from './serial_irq.js';
import { uart_modem_lines } from './serial_modem.js';
import { uart_states, type UartPort } from './uart_port.js';

const SIGNALS = {
  RTS: I.TIOCM_RTS,
  CTS: I.TIOCM_CTS,
  DTR: I.TIOCM_DTR,
  DSR: I.TIOCM_DSR,
  CD: I.TIOCM_CAR,
  RI: I.TIOCM_RNG,
};

export function hex(value: number, digits = 1): string {
  return `0x${value.toString(16).toUpperCase().padStart(digits, '0')}`;
}

/** The files of /sys/class/tty/NAME. Each shows its whole text, with the newline. */
export function uart_attributes(port: UartPort): DeviceAttributes {
  const show =
    (key: keyof SerialStruct, format: (value: number) => string = String) =>
    (): string =>
      `${format(uart_get_info(port)[key])}\n`;
  return {
    type: show('type'),
    line: show('line'),
    port: show('port', hex),
    irq: show('irq'),
    flags: show('flags', hex),
    xmit_fifo_size: show('xmit_fifo_size'),
    uartclk: show('baud_base', (base) => String(base * 16)),
    close_delay: show('close_delay'),
    closing_wait: show('closing_wait'),
    custom_divisor: show('custom_divisor'),
    io_type: show('io_type'),
    iomem_base: show('iomem_base', hex),
    iomem_reg_shift: show('iomem_reg_shift'),
  };
}

function uart_line_info(port: UartPort): string {
  uart_sync(port);
  const lines = uart_modem_lines(port);
  const { tx, rx, frame, parity, brk, overrun, buf_overrun } = port.icount;
  const errors = Object.entries({ fe: frame, pe: parity, brk, oe: overrun, bo: buf_overrun });
  const signals = Object.entries(SIGNALS).filter(([, bit]) => lines & bit);
  const fields = [
    `${port.line}: uart:${port.ops.type(port)} mmio:${hex(port.mapbase, 8)} irq:${port.irq}`,
    `tx:${tx >>> 0} rx:${rx >>> 0}`,
    ...errors.filter(([, count]) => count > 0).map(([name, count]) => `${name}:${count >>> 0}`),
    signals.map(([name]) => name).join('|'),
  ];
  return `${fields.join(' ').trimEnd()}\n`;
}

export function uart_proc_show(driver: TtyDriver): string {
  const ports = uart_states(driver).flatMap(({ uart_port }) => uart_port ?? []);
  return `serinfo:1.0 driver revision:\n${ports.map(uart_line_info).join('')}`;
}
