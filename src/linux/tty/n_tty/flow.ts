/**
 * Flow control in both directions: how much input is taken and when the far end is asked to
 * pause; and the XON and XOFF by which it holds our output.
 */
import { IXON, PARMRK } from '../../../abi/termios.js';
import { tty_buffer_restart_work } from '../tty_buffer.js';
import { start_tty, stop_tty, tty_throttle, tty_unthrottle } from '../tty_flow.js';
import { TTY_NORMAL, type TtyBuffer } from '../tty_ldisc_ops.js';
import type { TtyStruct } from '../tty_struct.js';
import type { Action } from './input_map.js';
import { n_tty_data, type NTtyData } from './state.js';

/** The far end is asked to pause with less room than this, */
const TTY_THRESHOLD_THROTTLE = 128;
/** and to go on when no more than this is left to read. */
const TTY_THRESHOLD_UNTHROTTLE = 128;
/** Under PARMRK, an error turns one byte into this many. */
const MARKED_BYTES = 3;

/** How many received bytes are sure to fit. One slot is kept back, for the end of a line. */
export function receive_room({ buffer, tty }: NTtyData): number {
  const usable = Math.max(0, buffer.room - 1);
  return tty.termios.c_iflag & PARMRK ? Math.floor(usable / MARKED_BYTES) : usable;
}

/** No read can make room: only the end of the line can, so input must not be held back. */
export function awaitsEndOfLine({ map, buffer }: NTtyData): boolean {
  return map.byLine && buffer.finished === 0;
}

export function n_tty_check_throttle(ldata: NTtyData): void {
  if (receive_room(ldata) >= TTY_THRESHOLD_THROTTLE || awaitsEndOfLine(ldata)) return;
  tty_throttle(ldata.tty);
}

/** Input has left the buffer, so more may come. */
export function n_tty_check_unthrottle({ tty, map, buffer }: NTtyData): void {
  tty_buffer_restart_work(tty.port);
  const readable = map.byLine ? buffer.finished : buffer.length;
  if (readable <= TTY_THRESHOLD_UNTHROTTLE) tty_unthrottle(tty);
}

export function restartOutput(ldata: NTtyData): void {
  start_tty(ldata.tty);
  ldata.echo.catchUp();
}

export function restartOnAnyChar(ldata: NTtyData): void {
  const { tty } = ldata;
  if (tty.stopped && !tty.tco_stopped && ldata.map.anyRestarts) restartOutput(ldata);
}

export function obeyFlowChar(ldata: NTtyData, action: Action): void {
  if (action === 'start') restartOutput(ldata);
  else if (action === 'stop') stop_tty(ldata.tty);
}

/** Obeys XON and XOFF among bytes that wait behind a full buffer, or a writer could wait for ever. */
export function n_tty_lookahead_flow_ctrl(
  tty: TtyStruct,
  { chars, flags }: TtyBuffer,
  start: number,
  count: number,
): void {
  const ldata = n_tty_data(tty);
  ldata.lookahead_count += count;
  if (!(tty.termios.c_iflag & IXON)) return;
  const { actions } = ldata.map;
  for (let i = start; i < start + count; i++) {
    if (!flags || flags[i] === TTY_NORMAL) obeyFlowChar(ldata, actions[chars[i]]);
  }
  ldata.echo.flush();
}
