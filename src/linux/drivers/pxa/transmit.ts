/** The PXA driver's output: from the xmit ring to the chip. Linux: drivers/tty/serial/pxa.c. */
import { FIFO_SIZE, IER, LSR, REG } from '../../../abi/pxa-uart.js';
import { uart_tx_stopped, uart_write_wakeup, uart_xmit_advance } from '../../serial/serial_irq.js';
import { NO_X_CHAR, WAKEUP_CHARS } from '../../serial/uart_port.js';
import { type PxaPort, serial_out, serial_out_fifo, trace, update_ier } from './port.js';
import { serial_lsr_in } from './receive.js';
import { rs485_start_tx, rs485_stop_tx } from './rs485.js';

/** The FIFO asks for data when it is half empty, so this much always fits. */
export const TX_LOAD = FIFO_SIZE / 2;

/** Writes no byte: it lets the chip ask for data, which the interrupt handler or DMA then gives. */
export function serial_pxa_start_tx(up: PxaPort): void {
  trace?.('serial_pxa_start_tx %s', up.name);
  if (up.rs485.flags && !(has_output(up) && rs485_start_tx(up))) return;
  if (up.x_char !== NO_X_CHAR) serial_pxa_sync_tx(up);
  else if (has_output(up)) up.dma?.ops.start_tx(up);
  // DMA's end raises the interrupt, so while it runs only XON and XOFF need one of their own.
  if (up.x_char !== NO_X_CHAR || !up.tx_dma_running) update_ier(up, IER.TIE, 0);
}

/** What is in the FIFO still goes out. */
export function serial_pxa_stop_tx(up: PxaPort): void {
  trace?.('serial_pxa_stop_tx %s', up.name);
  stop_tx_dma(up);
  up.tx_loaded = false;
  if (up.x_char !== NO_X_CHAR && !up.suspended) return;
  update_ier(up, 0, IER.TIE);
  if (up.rs485.flags) rs485_stop_tx(up);
}

export function serial_pxa_tx_empty(up: PxaPort): boolean {
  serial_pxa_sync_tx(up);
  return (serial_lsr_in(up) & LSR.TEMT) !== 0;
}

export function serial_pxa_sync_tx(up: PxaPort): void {
  up.dma?.ops.sync_tx(up);
}

export function serial_pxa_flush_buffer(up: PxaPort): void {
  if (!up.tx_dma_running) return;
  stop_tx_dma(up);
  update_ier(up, IER.TIE, 0); // The handler takes over with whatever is then in the ring.
}

function has_output(up: PxaPort): boolean {
  return up.x_char !== NO_X_CHAR || (up.state.xmit.length > 0 && !uart_tx_stopped(up));
}

export function transmit_chars(up: PxaPort): void {
  const { xmit } = up.state;
  if (up.dma?.tx.done) stop_tx_dma(up);
  if (!has_output(up)) return serial_pxa_stop_tx(up);

  if (up.x_char !== NO_X_CHAR) {
    serial_out(up, REG.THR, up.x_char);
    up.icount.tx++;
    up.x_char = NO_X_CHAR;
  } else if (!up.dma?.ops.load_tx(up)) {
    const count = Math.min(TX_LOAD, xmit.contiguous);
    serial_out_fifo(up, xmit.bytes, xmit.tail, count);
    uart_xmit_advance(up, count);
    up.tx_loaded = true;
    if (xmit.length < WAKEUP_CHARS) uart_write_wakeup(up);
    // RS-485 needs one more interrupt, to learn when the last frame starts.
    if (xmit.length === 0 && !up.rs485.flags) serial_pxa_stop_tx(up);
  }
}

/** A transfer that is running goes on. */
export function start_tx_dma(up: PxaPort, bytes: Uint8Array, start: number, count: number): void {
  update_ier(up, IER.DMAE, IER.TIE);
  if (!up.tx_dma_running) up.dma?.tx.start(bytes, start, count);
  up.tx_dma_running = true;
}

/** DMA reads the ring in place, so its bytes leave the ring only now. */
function stop_tx_dma(up: PxaPort): void {
  if (!up.dma || !up.tx_dma_running) return;
  up.tx_dma_running = false;
  uart_xmit_advance(up, up.dma.tx.stop());
  if (up.state.xmit.length < WAKEUP_CHARS) uart_write_wakeup(up);
}
