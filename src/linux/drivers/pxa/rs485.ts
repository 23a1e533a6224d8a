/**
 * RS-485 for a chip that knows nothing of it: RTS switches the transceiver's driver on before the
 * first frame, and off after the last. pxa.c lacks this; Linux's 8250 driver does it as "em485".
 */
import { IER, LSR } from '../../../abi/pxa-uart.js';
import { NS_PER_MS } from '../../../base/clock.js';
import { serial_pxa_set_mctrl } from './modem.js';
import { type PxaPort, trace, update_ier, write_fcr } from './port.js';
import { serial_lsr_in } from './receive.js';

export function serial_pxa_rs485_config(up: PxaPort): void {
  trace?.('serial_pxa_rs485_config %s 0x%s', up.name, up.rs485.flags.toString(16));
  if (!up.rs485.flags) {
    rs485_cancel(up);
  } else if (up.started && up.rs485_phase === 'idle' && is_sending(up)) {
    up.rs485_phase = 'sending';
  }
  serial_pxa_set_mctrl(up, up.mctrl);
  if (!up.started) return;
  write_fcr(up);
  // The handler carries on with any output in the new way.
  if (up.rs485_phase === 'sending' || !up.rs485.flags) update_ier(up, IER.TIE, 0);
}

export function rs485_cancel(up: PxaPort): void {
  up.rs485_timer?.disarm();
  up.rs485_phase = 'idle';
}

/** Takes the line. False while the delay before sending lasts; its end enables the interrupt. */
export function rs485_start_tx(up: PxaPort): boolean {
  if (up.rs485_phase === 'before') return false;
  const wasIdle = up.rs485_phase === 'idle';
  up.rs485_timer?.disarm();
  up.rs485_phase = 'sending';
  if (!wasIdle) return true;
  serial_pxa_set_mctrl(up, up.mctrl);
  const delayNs = up.rs485.delay_rts_before_send * NS_PER_MS;
  if (delayNs > 0) wait(up, 'before', delayNs);
  return delayNs === 0;
}

/** There is no more to load: the line is given up once the chip has emptied. */
export function rs485_stop_tx(up: PxaPort): void {
  if (up.rs485_phase === 'sending') finish_draining(up);
}

function is_sending(up: PxaPort): boolean {
  return up.state.xmit.length > 0 || !(serial_lsr_in(up) & LSR.TEMT);
}

function finish_draining(up: PxaPort): void {
  if (serial_lsr_in(up) & LSR.TEMT) wait(up, 'after', up.rs485.delay_rts_after_send * NS_PER_MS);
  else wait(up, 'draining', Math.floor(up.frameNs) + 1);
}

function wait(up: PxaPort, phase: PxaPort['rs485_phase'], durationNs: number): void {
  const clock = up.kernel.lineClock;
  up.rs485_phase = phase;
  up.rs485_timer ??= clock.timer(() => end_of_wait(up));
  up.rs485_timer.armAt(clock.nowNs() + durationNs);
}

function end_of_wait(up: PxaPort): void {
  if (up.rs485_phase === 'before') {
    up.rs485_phase = 'sending';
    update_ier(up, IER.TIE, 0);
  } else if (up.rs485_phase === 'draining') {
    finish_draining(up);
  } else {
    up.rs485_phase = 'idle';
    serial_pxa_set_mctrl(up, up.suspended ? 0 : up.mctrl);
  }
}
