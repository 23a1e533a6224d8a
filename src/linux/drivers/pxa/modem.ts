/** The PXA driver's modem lines and its break. Linux: drivers/tty/serial/pxa.c. */
import * as I from '../../../abi/ioctls.js';
import { IER, LCR, MCR, MSR, MSR_CHANGES, REG } from '../../../abi/pxa-uart.js';
import * as S from '../../../abi/serial.js';
import { uart_handle_cts_change, uart_handle_dcd_change } from '../../serial/serial_irq.js';
import { type PxaPort, serial_in, serial_out, trace, update_ier } from './port.js';

/** In RS-485 mode RTS works the transceiver, and OUT1 keeps its receiver on while it sends. */
function rs485_outputs(up: PxaPort): number {
  const { flags } = up.rs485;
  const level = up.rs485_phase === 'idle' ? S.SER_RS485_RTS_AFTER_SEND : S.SER_RS485_RTS_ON_SEND;
  return (flags & level ? MCR.RTS : 0) | (flags & S.SER_RS485_RX_DURING_TX ? MCR.OUT1 : 0);
}

/** `up.mcr` holds OUT2 while the port runs, so that no TIOCMSET can cut off the interrupt. */
export function serial_pxa_set_mctrl(up: PxaPort, mctrl: number): void {
  trace?.('serial_pxa_set_mctrl %s 0x%s', up.name, mctrl.toString(16));
  let mcr = up.mcr;
  if (mctrl & I.TIOCM_DTR) mcr |= MCR.DTR;
  if (mctrl & I.TIOCM_RTS) mcr |= MCR.RTS;
  if (mctrl & I.TIOCM_OUT1) mcr |= MCR.OUT1;
  if (mctrl & I.TIOCM_OUT2) mcr |= MCR.OUT2;
  if (mctrl & I.TIOCM_LOOP) mcr |= MCR.LOOP;
  if (up.rs485.flags) mcr = (mcr & ~(MCR.RTS | MCR.OUT1 | MCR.AFE)) | rs485_outputs(up);
  serial_out(up, REG.MCR, mcr);
}

export function serial_pxa_get_mctrl(up: PxaPort): number {
  const msr = check_modem_status(up);
  return (
    (msr & MSR.DCD ? I.TIOCM_CAR : 0) |
    (msr & MSR.RI ? I.TIOCM_RNG : 0) |
    (msr & MSR.DSR ? I.TIOCM_DSR : 0) |
    (msr & MSR.CTS ? I.TIOCM_CTS : 0) |
    (up.mcr & MCR.OUT2 ? I.TIOCM_OUT2 : 0)
  );
}

/** Reading MSR clears its change bits, so every read goes through here and acts on them. */
export function check_modem_status(up: PxaPort): number {
  const msr = serial_in(up, REG.MSR);
  if (!(msr & MSR_CHANGES) || !up.started) return msr;
  if (msr & MSR.TERI) up.icount.rng++;
  if (msr & MSR.DDSR) up.icount.dsr++;
  if (msr & MSR.DDCD) uart_handle_dcd_change(up, (msr & MSR.DCD) !== 0);
  if (msr & MSR.DCTS) uart_handle_cts_change(up, (msr & MSR.CTS) !== 0);
  up.state.port.delta_msr_wait.wake_up();
  return msr;
}

export function serial_pxa_enable_ms(up: PxaPort): void {
  update_ier(up, IER.MIE, 0);
}

export function serial_pxa_break_ctl(up: PxaPort, on: boolean): void {
  trace?.('serial_pxa_break_ctl %s %s', up.name, on);
  up.lcr = on ? up.lcr | LCR.SB : up.lcr & ~LCR.SB;
  serial_out(up, REG.LCR, up.lcr);
}
