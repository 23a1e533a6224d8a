/** At `--speed max` DMA moves all data, as it comes and goes. pxa.c has nothing like it. */
import { ISIG, IXON } from '../../../abi/termios.js';
import type { TtyStruct } from '../../tty/tty_struct.js';
import type { DmaOps, PxaPort } from './port.js';
import { continue_rx_dma } from './receive.js';
import { quiet_bytes } from './streams.js';
import { start_tx_dma, transmit_chars } from './transmit.js';

/** Input that may call for an answer comes in the shorter transfers. */
const RX_BYTES = { quiet: 32 * 1024, heeded: 4096 };

export const eager_dma_ops: DmaOps = {
  rx_buffer_size: RX_BYTES.quiet,
  start_tx,
  load_tx: start_tx,
  tx_complete: transmit_chars,
  rx_bytes: ({ state }) => (is_quiet(state.port.tty) ? RX_BYTES.quiet : RX_BYTES.heeded),
  // These transfers stand for no interrupts, so there is nothing to make up for.
  sync_tx() {},
  sync_rx: () => false,
  plan_rx(up) {
    if (up.rx_dma_running && up.dma?.rx.moved === 0) continue_rx_dma(up, 0, false);
  },
};

function is_quiet(tty: TtyStruct | undefined): boolean {
  if (!tty || tty.termios.c_iflag & IXON || tty.termios.c_lflag & ISIG) return false;
  return quiet_bytes(tty) === Infinity;
}

function start_tx(up: PxaPort): true {
  const { xmit, loan } = up.state;
  if (loan) start_tx_dma(up, loan.buf, loan.start, loan.ahead);
  else start_tx_dma(up, xmit.bytes, xmit.tail, xmit.contiguous);
  return true;
}
