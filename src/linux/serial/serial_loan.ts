/**
 * Lets a driver send a long write from the writer's own buffer. Linux has nothing like it.
 *
 * The writer would otherwise wake for each ring-full. Its first is in the ring as usual, so whoever
 * looks sees a full ring. When the loan ends, the ring gets the one that the driver has reached.
 */
import { IXON } from '../../abi/termios.js';
import type { OutputLoan } from '../tty/tty_operations.js';
import type { TtyStruct } from '../tty/tty_struct.js';
import { uart_end_loan } from './serial_irq.js';
import { uart_write } from './serial_write.js';
import { uart_is_live, uart_port_check, UART_XMIT_SIZE } from './uart_port.js';

export function uart_write_in_place(
  tty: TtyStruct,
  buf: Uint8Array,
  start: number,
  count: number,
): OutputLoan | undefined {
  if (count <= 2 * UART_XMIT_SIZE) return undefined;
  const port = uart_port_check(tty);
  if (!uart_is_live(port) || !port.borrows) return undefined;
  // With these, the breath between two ring-fulls decides at which byte the line stops.
  const steered = port.rs485.flags || port.cts_enabled || tty.termios.c_iflag & IXON;
  const { state } = port;
  if (steered || state.xmit.length > 0) return undefined;

  // The writer is to return as soon as its last ring-full is queued.
  const ahead = count - (count % UART_XMIT_SIZE || UART_XMIT_SIZE);
  const loan = (state.loan = { buf, start, count, ahead, accepted: UART_XMIT_SIZE });
  uart_write(tty, buf, start, count);
  return {
    end() {
      if (state.loan === loan) uart_end_loan(port);
      return loan.accepted;
    },
  };
}
