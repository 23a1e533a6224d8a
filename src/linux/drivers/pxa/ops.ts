/**
 * `serial_pxa_pops`, through which the serial core works a PXA UART, and the interrupt handler.
 * Linux: drivers/tty/serial/pxa.c.
 */
import { errno } from '../../../abi/errno.js';
import { FCR, IER, IIR, LSR, MCR, REG } from '../../../abi/pxa-uart.js';
import { PORT_PXA } from '../../../abi/serial.js';
import { type Blocking, sleep_on } from '../../kernel/sched.js';
import { uart_get_info } from '../../serial/serial_ioctl.js';
import type { UartHardware, UartPortOps } from '../../serial/uart_port.js';
import * as modem from './modem.js';
import { type PxaPort, serial_in, serial_out, trace, update_ier } from './port.js';
import * as rx from './receive.js';
import { rs485_cancel, serial_pxa_rs485_config } from './rs485.js';
import { serial_pxa_set_termios } from './termios.js';
import * as tx from './transmit.js';

const MIN_BAUD_BASE = 9600;

export const serial_pxa_pops: UartPortOps = {
  tx_empty: tx.serial_pxa_tx_empty,
  set_mctrl: modem.serial_pxa_set_mctrl,
  get_mctrl: modem.serial_pxa_get_mctrl,
  stop_tx: tx.serial_pxa_stop_tx,
  start_tx: tx.serial_pxa_start_tx,
  stop_rx: rx.serial_pxa_stop_rx,
  enable_ms: modem.serial_pxa_enable_ms,
  break_ctl: modem.serial_pxa_break_ctl,
  startup: serial_pxa_startup,
  shutdown: serial_pxa_shutdown,
  flush_buffer: tx.serial_pxa_flush_buffer,
  sync_tx: tx.serial_pxa_sync_tx,
  sync_rx: rx.serial_pxa_sync_rx,
  set_termios: serial_pxa_set_termios,
  plan_rx: (up: PxaPort, termios) => up.dma?.ops.plan_rx(up, termios),
  rs485_config: serial_pxa_rs485_config,
  pm: serial_pxa_pm,
  type: (port) => `UART${port.line + 1}`,
  config_port: (port) => void (port.type = PORT_PXA),
  // The registers are mapped from probe to remove, so there is nothing to claim or give back.
  request_port() {},
  release_port() {},
  verify_port: serial_pxa_verify_port,
  poll_get_char: serial_pxa_get_poll_char,
  poll_put_char: serial_pxa_put_poll_char,
};

/** Serves the most urgent cause. The line is level-triggered, so any other brings it back. */
function serial_pxa_irq(up: PxaPort): void {
  trace?.('serial_pxa_irq %s', up.name);
  const cause = serial_in(up, REG.IIR) & ~IIR.FIFOS_ON;
  switch (cause) {
    case IIR.LINE_STATUS:
    case IIR.RX_DATA:
    case IIR.RX_TIMEOUT:
      return rx.receive_chars(up, cause === IIR.RX_DATA);
    case IIR.TX_REQUEST:
      return tx.transmit_chars(up);
    case IIR.MODEM_STATUS:
      rx.serial_pxa_sync_rx(up); // What came before a hangup is not to be lost with it.
      return void modem.check_modem_status(up);
    case IIR.NO_INT:
      if (up.dma?.rx.done) rx.receive_chars(up, true);
      if (up.dma?.tx.done) up.dma.ops.tx_complete(up);
  }
}

function reset_fifos(up: PxaPort): void {
  serial_out(up, REG.FCR, FCR.TRFIFOE | FCR.RESETRF | FCR.RESETTF);
}

function serial_pxa_startup(up: PxaPort): void {
  trace?.('serial_pxa_startup %s', up.name);
  up.irq_line.request_irq(() => serial_pxa_irq(up));
  reset_fifos(up);
  // These reads clear what the chip has latched since it was last used.
  for (const register of [REG.LSR, REG.IIR, REG.MSR]) serial_in(up, register);
  up.lsr_saved_flags = 0;
  up.mcr = MCR.OUT2;
  rx.continue_rx_dma(up, 0, false);
  update_ier(up, IER.RLSE | IER.RAVIE | IER.RTOIE, 0);
}

function serial_pxa_shutdown(up: PxaPort): void {
  trace?.('serial_pxa_shutdown %s', up.name);
  up.irq_line.free_irq();
  update_ier(up, 0, ~0);
  rx.abort_rx_dma(up);
  rs485_cancel(up);
  up.mcr = 0;
  modem.serial_pxa_set_mctrl(up, up.suspended ? 0 : up.mctrl);
  modem.serial_pxa_break_ctl(up, false);
  reset_fifos(up);
}

function serial_pxa_pm(up: PxaPort, on: boolean): void {
  up.clk.enable_count += on ? 1 : -1;
}

/** The chip is soldered in, so of its description only the believed clock may change. */
function serial_pxa_verify_port(up: PxaPort, wanted: UartHardware & { baud_base: number }): void {
  const actual = uart_get_info(up);
  const fixed = [
    'type',
    'port',
    'irq',
    'xmit_fifo_size',
    'io_type',
    'hub6',
    'iomem_base',
    'iomem_reg_shift',
  ] as const;
  const badClock = wanted.baud_base < MIN_BAUD_BASE;
  if (badClock || fixed.some((key) => wanted[key] !== actual[key])) throw errno('EINVAL');
}

function serial_pxa_get_poll_char(up: PxaPort): number | undefined {
  return serial_in(up, REG.LSR) & LSR.DR ? serial_in(up, REG.RBR) : undefined;
}

/** Linux spins here; on a virtual clock, waiting has to be a sleep. */
function* serial_pxa_put_poll_char(up: PxaPort, char: number): Blocking<void> {
  while (!(rx.serial_lsr_in(up) & LSR.TDRQ)) {
    const reason = yield* sleep_on(undefined, { clock: up.kernel.lineClock, afterNs: up.frameNs });
    if (reason === 'signal') throw errno('EINTR');
  }
  serial_out(up, REG.THR, char);
}
