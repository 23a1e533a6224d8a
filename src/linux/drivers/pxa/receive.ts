/** The PXA driver's input: from the chip to the flip buffers. Linux: drivers/tty/serial/pxa.c. */
import { IER, LSR, REG } from '../../../abi/pxa-uart.js';
import { uart_insert_char, uart_insert_string } from '../../serial/serial_irq.js';
import { tty_flip_buffer_push, tty_insert_flip_char } from '../../tty/tty_buffer.js';
import * as flags from '../../tty/tty_ldisc_ops.js';
import { type PxaPort, serial_in, serial_in_fifo, trace, update_ier } from './port.js';

const LSR_ERRORS = LSR.OE | LSR.PE | LSR.FE | LSR.BI;

/** Reading LSR clears its error bits, so they are kept until `receive_chars` has used them. */
export function serial_lsr_in(up: PxaPort): number {
  const lsr = serial_in(up, REG.LSR) | up.lsr_saved_flags;
  up.lsr_saved_flags = lsr & LSR_ERRORS;
  return lsr;
}

export function serial_pxa_stop_rx(up: PxaPort): void {
  trace?.('serial_pxa_stop_rx %s', up.name);
  serial_pxa_sync_rx(up);
  update_ier(up, 0, IER.RLSE);
}

/** Starts the next transfer, if there is to be one, in the place of the last. */
export function continue_rx_dma(up: PxaPort, received: number, more_follows: boolean): void {
  const count = up.dma?.ops.rx_bytes(up, received, more_follows) ?? 0;
  if (count === 0) return void stop_rx_dma(up);
  update_ier(up, IER.DMAE, 0);
  up.dma?.rx.start(up.rx_buffer, 0, count);
  up.rx_dma_running = true;
}

/** Returns how many bytes it has moved. */
function stop_rx_dma(up: PxaPort): number {
  if (!up.dma || !up.rx_dma_running) return 0;
  up.rx_dma_running = false;
  return up.dma.rx.stop();
}

export function serial_pxa_sync_rx(up: PxaPort): boolean {
  return up.dma?.ops.sync_rx(up) ?? false;
}

/** Ends the transfer, and passes on what it has moved. False if none was running. */
export function flush_rx_dma(up: PxaPort): boolean {
  if (!up.rx_dma_running) return false;
  receive_good(up, stop_rx_dma(up));
  tty_flip_buffer_push(up.state.port);
  return true;
}

/** Ends the transfer for good. Its bytes were received, and nobody will read them. */
export function abort_rx_dma(up: PxaPort): void {
  const count = stop_rx_dma(up);
  up.icount.rx += count;
  up.state.port.discarded.input += count;
}

/**
 * Takes all that has arrived, oldest first: DMA's bytes, the FIFO's, then the news of a loss. Unless
 * the line has paused or has had an error, more is likely to follow.
 */
export function receive_chars(up: PxaPort, more_follows: boolean): void {
  const before = up.icount.rx;
  let lsr = serial_lsr_in(up);
  if (up.dma && up.rx_dma_running) receive_good(up, up.dma.rx.moved);
  // FIFOE is clear if no byte in the FIFO is bad, and then LSR need not be read for each.
  while (lsr & LSR.DR && lsr & LSR.FIFOE) {
    receive_one(up, serial_in(up, REG.RBR), lsr & ~LSR.OE);
    up.lsr_saved_flags &= LSR.OE;
    lsr = serial_lsr_in(up);
  }
  if (lsr & LSR.DR) {
    const count = serial_in(up, REG.FOR);
    serial_in_fifo(up, count);
    receive_good(up, count);
  }
  if (lsr & LSR.OE) receive_overrun(up);
  up.lsr_saved_flags = 0;
  continue_rx_dma(up, up.icount.rx - before, more_follows);
  tty_flip_buffer_push(up.state.port);
}

function receive_good(up: PxaPort, count: number): void {
  up.icount.rx += count;
  uart_insert_string(up, LSR.DR, up.rx_buffer, count);
}

function receive_one(up: PxaPort, char: number, lsr: number): void {
  const { icount } = up;
  icount.rx++;
  if (lsr & LSR.BI) {
    lsr &= ~(LSR.PE | LSR.FE);
    icount.brk++;
  } else if (lsr & LSR.PE) {
    icount.parity++;
  } else if (lsr & LSR.FE) {
    icount.frame++;
  }

  // The counters see every error. The line discipline sees only those that the settings ask for.
  const status = lsr & up.read_status_mask;
  let flag = flags.TTY_NORMAL;
  if (status & LSR.BI) flag = flags.TTY_BREAK;
  else if (status & LSR.PE) flag = flags.TTY_PARITY;
  else if (status & LSR.FE) flag = flags.TTY_FRAME;
  uart_insert_char(up, status, char, flag);
}

/** The lost byte is unknown, so a flagged zero marks its place. */
function receive_overrun(up: PxaPort): void {
  up.icount.overrun++;
  if (up.ignore_status_mask & (LSR.OE | LSR.DR)) return;
  tty_insert_flip_char(up.state.port, 0, flags.TTY_OVERRUN);
}
