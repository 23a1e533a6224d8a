/** What a driver's interrupt handler calls in the core: the way up. Linux: serial_core.c. */
import {
  tty_buffer_flush_work,
  tty_insert_flip_char,
  tty_insert_flip_string,
} from '../tty/tty_buffer.js';
import { tty_wakeup } from '../tty/tty_flow.js';
import { tty_hangup } from '../tty/tty_hangup.js';
import { trace } from './trace.js';
import { UART_XMIT_SIZE, type UartPort } from './uart_port.js';

/** Passes on one received byte with its TTY_ flag, unless `status` says to ignore it. */
export function uart_insert_char(port: UartPort, status: number, char: number, flag: number): void {
  const tty_port = port.state.port;
  if (status & port.ignore_status_mask) tty_port.discarded.input++;
  else if (!tty_insert_flip_char(tty_port, char, flag)) count_buf_overrun(port, 1);
}

/** The same for `count` good bytes that share a `status`. */
export function uart_insert_string(
  port: UartPort,
  status: number,
  chars: Uint8Array,
  count: number,
): void {
  const tty_port = port.state.port;
  if (status & port.ignore_status_mask) tty_port.discarded.input += count;
  else count_buf_overrun(port, count - tty_insert_flip_string(tty_port, chars, 0, count));
}

function count_buf_overrun(port: UartPort, lost: number): void {
  if (lost === 0) return;
  port.icount.buf_overrun += lost;
  port.state.port.discarded.overflow += lost;
  port.kernel.log.once(
    'buf_overrun',
    `${port.name} lost input because its reader fell behind; ` +
      'read sooner, or set crtscts or ixoff and ixon at both ends',
  );
}

export function uart_tx_stopped(port: UartPort): boolean {
  return port.hw_stopped || port.suspended || port.state.port.tty?.stopped === true;
}

/** So many bytes of the ring have gone to the hardware; or of the loan, which that ends. */
export function uart_xmit_advance(port: UartPort, count: number): void {
  const { state } = port;
  const { xmit, loan } = state;
  port.icount.tx += count;
  if (!loan) return xmit.skip(count);
  state.loan = undefined;
  const passed = count - (count % UART_XMIT_SIZE);
  xmit.clear();
  loan.accepted = passed + xmit.write(loan.buf, loan.start + passed, loan.count - passed);
  xmit.skip(count - passed);
  if (loan.accepted === loan.count) uart_write_wakeup(port);
}

/** Makes the driver let go of all output that it reads in place. */
export function uart_end_loan(port: UartPort): void {
  if (port.started) port.ops.flush_buffer(port);
  port.state.loan = undefined;
}

export function uart_write_wakeup(port: UartPort): void {
  const { tty } = port.state.port;
  if (tty) tty_wakeup(tty);
}

/** Due before anybody looks at the counters or the queues, or changes how input is treated. */
export function uart_sync(port: UartPort | undefined): void {
  if (!port) return;
  uart_end_loan(port);
  if (port.ops.sync_rx(port)) tty_buffer_flush_work(port.state.port);
}

export function uart_handle_dcd_change(port: UartPort, active: boolean): void {
  trace?.('uart_handle_dcd_change %s %s', port.name, active);
  port.icount.dcd++;
  if (!port.dcd_enabled) return;
  const { tty, open_wait } = port.state.port;
  if (active) open_wait.wake_up();
  else if (tty) tty_hangup(tty);
}

export function uart_handle_cts_change(port: UartPort, active: boolean): void {
  trace?.('uart_handle_cts_change %s %s', port.name, active);
  port.icount.cts++;
  if (port.cts_enabled) uart_set_hw_stopped(port, !active);
}

export function uart_set_hw_stopped(port: UartPort, stopped: boolean): void {
  if (stopped === port.hw_stopped) return;
  port.hw_stopped = stopped;
  if (stopped) return port.ops.stop_tx(port);
  port.ops.start_tx(port);
  uart_write_wakeup(port);
}
