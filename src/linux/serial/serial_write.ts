/**
 * The way down for output: into the xmit ring, from which the driver's interrupt handler takes it.
 * Linux: serial_core.c.
 */
import { errno } from '../../abi/errno.js';
import { NS_PER_MS, NS_PER_US, sinceStartNs } from '../../base/clock.js';
import type { ByteRing } from '../../base/ring.js';
import { type Blocking, sleep_on } from '../kernel/sched.js';
import { tty_wakeup } from '../tty/tty_flow.js';
import type { TtyStruct } from '../tty/tty_struct.js';
import { uart_end_loan, uart_tx_stopped } from './serial_irq.js';
import { trace } from './trace.js';
import { uart_is_live, uart_port_check, type UartPort } from './uart_port.js';

/** The shortest time between two looks at the transmitter. Linux: one tick. */
const MIN_POLL_NS = 100 * NS_PER_US;
/** The same, in wall time, for a transmitter that flow control holds. */
const HELD_POLL_NS = 10 * NS_PER_MS;

/** The ring, less what DMA has taken from it by now. */
function current_xmit(tty: TtyStruct): ByteRing | undefined {
  const port = uart_port_check(tty);
  port?.ops.sync_tx(port);
  return port?.state.xmit;
}

export function uart_write(tty: TtyStruct, buf: Uint8Array, start: number, count: number): number {
  trace?.('uart_write %s %d', tty.name, count);
  const accepted = current_xmit(tty)?.write(buf, start, count) ?? 0;
  uart_start(tty);
  return accepted;
}

export function uart_put_char(tty: TtyStruct, char: number): boolean {
  return current_xmit(tty)?.push(char) ?? false;
}

export function uart_flush_chars(tty: TtyStruct): void {
  uart_start(tty);
}

export function uart_start(tty: TtyStruct): void {
  trace?.('uart_start %s', tty.name);
  const port = uart_port_check(tty);
  if (uart_is_live(port) && !uart_tx_stopped(port)) port.ops.start_tx(port);
}

export function uart_stop(tty: TtyStruct): void {
  trace?.('uart_stop %s', tty.name);
  const port = uart_port_check(tty);
  if (uart_is_live(port)) port.ops.stop_tx(port);
}

export function uart_write_room(tty: TtyStruct): number {
  return current_xmit(tty)?.room ?? 0;
}

/** The UART's own FIFO is not counted. */
export function uart_chars_in_buffer(tty: TtyStruct): number {
  return current_xmit(tty)?.length ?? 0;
}

export function uart_flush_buffer(tty: TtyStruct): void {
  trace?.('uart_flush_buffer %s', tty.name);
  const port = uart_port_check(tty);
  if (port) uart_discard_xmit(port);
  tty_wakeup(tty);
}

export function uart_discard_xmit(port: UartPort): void {
  const { xmit, port: tty_port } = port.state;
  uart_end_loan(port);
  tty_port.discarded.output += xmit.length;
  xmit.clear();
}

/**
 * No interrupt says that the last bit has left, so this looks again and again. Twice the FIFO's
 * time is enough, unless flow control holds the transmitter or somebody keeps on writing.
 */
export function* uart_wait_until_sent(tty: TtyStruct, timeoutNs: number): Blocking<void> {
  trace?.('uart_wait_until_sent %s', tty.name);
  const { lineClock, wallClock } = tty.kernel;
  const port = uart_port_check(tty);
  if (!port) return;
  const loaded = port.icount.tx;
  const overdueNs = sinceStartNs(lineClock) + 2 * port.fifosize * port.frameNs;
  const giveUpNs = sinceStartNs(wallClock) + timeoutNs;

  while (uart_is_live(uart_port_check(tty)) && !port.ops.tx_empty(port)) {
    const overdue = sinceStartNs(lineClock) > overdueNs;
    if (sinceStartNs(wallClock) >= giveUpNs || (overdue && port.icount.tx !== loaded)) return;
    const timeout = overdue
      ? { clock: wallClock, afterNs: HELD_POLL_NS }
      : { clock: lineClock, afterNs: Math.max(port.frameNs / 5, MIN_POLL_NS) };
    if ((yield* sleep_on(tty.write_wait, timeout)) === 'signal') throw errno('ERESTARTSYS');
  }
}
