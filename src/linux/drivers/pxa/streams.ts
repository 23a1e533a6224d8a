/**
 * Decides when a steady stream moves by DMA, and in how large transfers. pxa.c has nothing like it.
 *
 * A transfer stands for so many interrupts, and is chosen so that none of them would have had an
 * effect that anybody waits for, but to wake a reader. A crowded board wakes those less often.
 */
import { FIFO_SIZE, RX_TRIGGERS } from '../../../abi/pxa-uart.js';
import * as T from '../../../abi/termios.js';
import { sinceStartNs } from '../../../base/clock.js';
import { type UartDriver, WAKEUP_CHARS } from '../../serial/uart_port.js';
import { fold } from '../../tty/n_tty/input_map.js';
import { tty_get_char_size } from '../../tty/tty_frame.js';
import type { TtyStruct } from '../../tty/tty_struct.js';
import type { DmaOps, PxaPort } from './port.js';
import { flush_rx_dma } from './receive.js';
import { serial_pxa_flush_buffer, start_tx_dma, TX_LOAD } from './transmit.js';

/** Less than this is a message, which DMA would not make cheaper. */
const MIN_STREAM_BYTES = 128;
/** A stream's frames follow each other exactly, but for rounding. */
const MAX_GAP_FRAMES = 0.01;
/** So many streams wait for the whole of `streamDelayNs`, and fewer for a share of it. */
const CROWD = 256;
/** With no more unread input than this, the line discipline does not throttle. */
const UNTHROTTLED_BYTES = 3584;

export const stream_dma_ops: DmaOps = {
  rx_buffer_size: 4096,
  start_tx() {},
  load_tx(up) {
    const { xmit } = up.state;
    const count = tx_stream_bytes(up);
    if (count > 0) start_tx_dma(up, xmit.bytes, xmit.tail, count);
    return count > 0;
  },
  // The last burst has filled the FIFO, so the next load waits for its request.
  tx_complete: serial_pxa_flush_buffer,
  rx_bytes: (up, received, more_follows) => (more_follows ? rx_stream_bytes(up, received) : 0),
  sync_tx: serial_pxa_flush_buffer,
  sync_rx: flush_rx_dma,
  plan_rx({ dma }, termios) {
    if (dma) dma.rx.endAt = heeded_bytes(termios);
  },
};

/** The count is taken anew once in each `streamDelayNs`. */
export function stream_counter({ kernel, state }: UartDriver): () => number {
  let count = 0;
  let stale_ns = 0;
  return () => {
    const now_ns = sinceStartNs(kernel.lineClock);
    if (now_ns < stale_ns) return count;
    stale_ns = now_ns + kernel.streamDelayNs;
    count = state.filter(({ uart_port }) => {
      const up = uart_port as PxaPort | undefined;
      return up && up.rx_streak >= MIN_STREAM_BYTES && up.rx_streak_until_ns >= now_ns;
    }).length;
    return count;
  };
}

/** How many bytes of the ring to send by DMA. It stops short of the load that wakes the writer. */
function tx_stream_bytes(up: PxaPort): number {
  const { xmit } = up.state;
  // An empty FIFO takes two loads at once, and a writer may run between them.
  if (!up.tx_loaded || up.rs485.flags || up.kernel.streamDelayNs < FIFO_SIZE * up.frameNs) return 0;
  const count = Math.min(xmit.contiguous, xmit.length - WAKEUP_CHARS);
  return count < MIN_STREAM_BYTES ? 0 : count - (count % TX_LOAD);
}

/** The bytes on the line that stop or start output or send a signal, as `DmaChan.endAt` has them. */
function heeded_bytes(termios: T.Termios): Uint8Array | undefined {
  const { c_iflag, c_cflag, c_lflag, c_cc } = termios;
  const flow = c_iflag & T.IXON ? [T.VSTART, T.VSTOP] : [];
  const signals = c_lflag & T.ISIG ? [T.VINTR, T.VQUIT, T.VSUSP] : [];
  const chars = [...flow, ...signals].map((index) => c_cc[index]);
  if (chars.length === 0) return undefined;
  const mask = (1 << tty_get_char_size(c_cflag)) - 1;
  return new Uint8Array(256).map((_, byte) => Number(chars.includes(fold(byte & mask, termios))));
}

/** How many more bytes would call for no answer, but for the heeded ones. Under PARMRK each may become two. */
export function quiet_bytes(tty: TtyStruct): number {
  const { c_iflag, c_cflag, c_lflag } = tty.termios;
  if (c_lflag & (T.ECHO | T.ECHONL) || (c_iflag & T.IXON && c_iflag & T.IXANY)) return 0;
  if (!(c_iflag & T.IXOFF || c_cflag & T.CRTSCTS)) return Infinity;
  if (c_lflag & T.ICANON) return 0; // An unfinished line takes room, and is not counted below.
  const unread = (tty.ldisc.chars_in_buffer?.(tty) ?? 0) + tty.port.buf.mem_used * 2;
  return (UNTHROTTLED_BYTES - unread) / 2;
}

/** The FIFO has reached its trigger, and `received` bytes were taken. How many next by DMA? */
function rx_stream_bytes(up: PxaPort, received: number): number {
  const { lineClock, streamDelayNs } = up.kernel;
  const { tty } = up.state.port;
  const trigger = RX_TRIGGERS[up.fcr >> 6];
  const now_ns = sinceStartNs(lineClock);
  up.rx_streak =
    received + (now_ns <= up.rx_streak_until_ns ? Math.min(up.rx_streak, MIN_STREAM_BYTES) : 0);

  let count = 0;
  if (tty && up.rx_streak >= MIN_STREAM_BYTES && streamDelayNs > 0) {
    const delayNs = streamDelayNs * Math.min(1, up.count_streams() / CROWD);
    const most = Math.min(delayNs / up.frameNs, quiet_bytes(tty), up.rx_buffer.length);
    if (most >= 2 * trigger) count = Math.floor(most / trigger) * trigger;
  }
  up.rx_streak_until_ns = now_ns + (count + trigger + MAX_GAP_FRAMES) * up.frameNs;
  return count;
}
