/**
 * Takes received bytes from the flip buffers, and does what the settings say about each.
 * Linux: the n_tty_receive_ functions of n_tty.c.
 *
 * The result never depends on how the bytes were split into calls.
 */
import * as T from '../../../abi/termios.js';
import { NS_PER_SECOND, sinceStartNs } from '../../../base/clock.js';
import { copyBytes } from '../../../base/ring.js';
import type { SignalName } from '../../kernel/caller.js';
import { kill_fasync } from '../../kernel/fcntl.js';
import { trace } from '../trace.js';
import { tty_unthrottle } from '../tty_flow.js';
import { tty_signal_foreground } from '../tty_jobctrl.js';
import { TTY_BREAK, TTY_NORMAL, TTY_OVERRUN, type TtyBuffer } from '../tty_ldisc_ops.js';
import type { TtyStruct } from '../tty_struct.js';
import { MARK, NL } from './ctype.js';
import {
  eraseChar,
  eraseLine,
  eraseWord,
  finish_erasing,
  quoteNext,
  reprintLine,
} from './editing.js';
import {
  awaitsEndOfLine,
  n_tty_check_throttle,
  obeyFlowChar,
  receive_room,
  restartOnAnyChar,
  restartOutput,
} from './flow.js';
import { fold } from './input_map.js';
import { EOF_MARK } from './read_buffer.js';
import { n_tty_data, type NTtyData } from './state.js';

export function n_tty_receive_buf(
  tty: TtyStruct,
  received: TtyBuffer,
  start: number,
  count: number,
): number {
  trace?.('n_tty_receive_buf %s', tty.name);
  const ldata = n_tty_data(tty);
  const end = start + count;
  const lookedAheadTo = start + ldata.lookahead_count;
  let at = start + passToReader(ldata, received.chars, start, count);
  while (at < end) {
    const room = receive_room(ldata);
    const run = tty.closing ? 0 : plainRun(ldata, received, at, Math.min(end, at + room));
    if (run > 0) {
      receiveRun(ldata, received.chars, at, run);
      at += run;
      continue;
    }
    const byte = received.chars[at];
    const flag = received.flags ? received.flags[at] : TTY_NORMAL;
    if (tty.closing) receiveWhileClosing(ldata, byte, flag, at < lookedAheadTo);
    else if (room > 0) receiveByte(ldata, byte, flag, at < lookedAheadTo);
    else if (awaitsEndOfLine(ldata)) receiveIntoFullLine(ldata, byte, flag, at < lookedAheadTo);
    else break;
    at++;
  }
  ldata.lookahead_count = Math.max(0, lookedAheadTo - at);
  ldata.echo.flush();
  n_tty_check_throttle(ldata);
  if (at > start && !ldata.map.byLine && ldata.buffer.length > 0) wakeReaders(tty);
  return at - start;
}

/** Bytes that would only pass through the buffer go straight on. Returns how many. */
function passToReader(
  { reader }: NTtyData,
  chars: Uint8Array,
  start: number,
  count: number,
): number {
  if (!reader) return 0;
  const passed = Math.min(count, reader.buf.length - reader.at);
  copyBytes(chars, start, reader.buf, reader.at, passed);
  reader.at += passed;
  return passed;
}

/** How many bytes from `start` are stored just as they came. */
function plainRun(ldata: NTtyData, received: TtyBuffer, start: number, end: number): number {
  const { chars, flags } = received;
  const { real_raw, raw, actions } = ldata.map;
  if (real_raw || (raw && !flags)) return end - start;
  if (ldata.lnext) return 0;
  let at = start;
  while (at < end && (raw || actions[chars[at]] === 'copy')) {
    if (flags && flags[at] !== TTY_NORMAL) break;
    at++;
  }
  return at - start;
}

function receiveRun(ldata: NTtyData, chars: Uint8Array, start: number, count: number): void {
  restartOnAnyChar(ldata);
  if (ldata.map.echoes) {
    finish_erasing(ldata);
    echoTyped(ldata, chars[start]);
    for (let i = 1; i < count; i++) ldata.echo.show(chars[start + i]);
  }
  ldata.buffer.append(chars, start, count);
}

/** `lookedAhead`: if this is an XON or XOFF, it has been obeyed. */
function receiveByte(ldata: NTtyData, byte: number, flag: number, lookedAhead: boolean): void {
  const quoted = ldata.lnext;
  ldata.lnext = false;
  if (flag !== TTY_NORMAL) return receiveError(ldata, byte, flag);
  const action = quoted ? 'store' : ldata.map.actions[byte];
  const char = quoted ? fold(byte, ldata.tty.termios) : ldata.map.chars[byte];

  switch (action) {
    case 'start':
    case 'stop':
      return lookedAhead ? undefined : obeyFlowChar(ldata, action);
    case 'SIGINT':
    case 'SIGQUIT':
    case 'SIGTSTP':
      return receiveSignalChar(ldata, action, char);
  }

  restartOnAnyChar(ldata);
  const { echoes } = ldata.map;
  switch (action) {
    case 'ignore':
      return;
    case 'erase':
      return eraseChar(ldata);
    case 'werase':
      return eraseWord(ldata);
    case 'kill':
      return eraseLine(ldata, char);
    case 'lnext':
      return quoteNext(ldata);
    case 'reprint':
      return reprintLine(ldata, char);
    case 'newline':
      if (echoes || ldata.tty.termios.c_lflag & T.ECHONL) ldata.echo.send(NL);
      return endLine(ldata, NL);
    case 'eof':
      return endLine(ldata, EOF_MARK);
    case 'eol':
      if (echoes) echoTyped(ldata, char);
      return endLine(ldata, char);
    case 'return':
    case 'store':
    case 'copy':
      if (echoes) {
        finish_erasing(ldata);
        if (action === 'return') ldata.echo.send(NL);
        else echoTyped(ldata, char);
      }
      return storeTyped(ldata, char);
  }
}

/**
 * A line that is too long can still be edited and ended: each further byte is handled as usual,
 * but only the end of the line may stay in the last slot.
 */
function receiveIntoFullLine(
  ldata: NTtyData,
  byte: number,
  flag: number,
  lookedAhead: boolean,
): void {
  receiveByte(ldata, byte, flag, lookedAhead);
  if (ldata.buffer.room === 0 && awaitsEndOfLine(ldata)) freeLastSlot(ldata);
}

/** Nobody will read any more, but the output that is draining still heeds flow control. */
function receiveWhileClosing(
  ldata: NTtyData,
  byte: number,
  flag: number,
  lookedAhead: boolean,
): void {
  const action = flag === TTY_NORMAL && !ldata.map.raw ? ldata.map.actions[byte] : undefined;
  if (action === 'start' || action === 'stop') {
    if (!lookedAhead) obeyFlowChar(ldata, action);
    return;
  }
  if (action && !action.startsWith('SIG')) restartOnAnyChar(ldata);
  ldata.tty.port.discarded.input++;
}

function receiveSignalChar(ldata: NTtyData, signal: SignalName, char: number): void {
  isig(ldata, signal);
  if (ldata.tty.termios.c_iflag & T.IXON) restartOutput(ldata);
  if (ldata.map.echoes) ldata.echo.show(char);
  else ldata.echo.catchUp();
}

/** Signals the foreground group, and drops what is queued both ways unless NOFLSH. */
function isig(ldata: NTtyData, signal: SignalName): void {
  const { tty } = ldata;
  tty_signal_foreground(tty, signal);
  if (tty.termios.c_lflag & T.NOFLSH) return;
  ldata.echo.discard();
  tty.ops.flush_buffer(tty);
  ldata.discardInput();
  tty_unthrottle(tty);
}

/** What a break or an error leaves for the reader is neither echoed nor taken for a command. */
function receiveError(ldata: NTtyData, byte: number, flag: number): void {
  const { c_iflag } = ldata.tty.termios;
  if (flag === TTY_OVERRUN) return logOverrun(ldata);
  if (flag === TTY_BREAK) {
    if (c_iflag & T.IGNBRK) return;
    return c_iflag & T.BRKINT ? isig(ldata, 'SIGINT') : storeError(ldata, 0);
  }
  if (!(c_iflag & T.INPCK)) return store(ldata, byte);
  if (!(c_iflag & T.IGNPAR)) storeError(ldata, byte);
}

function storeError(ldata: NTtyData, byte: number): void {
  if (!(ldata.tty.termios.c_iflag & T.PARMRK)) return store(ldata, 0);
  store(ldata, MARK);
  store(ldata, 0);
  store(ldata, byte);
}

function logOverrun(ldata: NTtyData): void {
  const { kernel, name } = ldata.tty;
  ldata.num_overrun++;
  const nowNs = sinceStartNs(kernel.wallClock);
  if (nowNs - ldata.overrunLoggedNs < NS_PER_SECOND) return;
  kernel.log.warn(
    `${name}: ${ldata.num_overrun} input overrun(s); read sooner, or turn on flow control`,
  );
  ldata.overrunLoggedNs = nowNs;
  ldata.num_overrun = 0;
}

function echoTyped({ buffer, echo }: NTtyData, char: number): void {
  if (buffer.typed === 0) echo.startLine();
  echo.show(char);
}

function endLine(ldata: NTtyData, terminator: number): void {
  storeTyped(ldata, terminator);
  ldata.buffer.finishLine();
  wakeReaders(ldata.tty);
}

function wakeReaders(tty: TtyStruct): void {
  kill_fasync(tty.fasync);
  tty.read_wait.wake_up();
}

function storeTyped(ldata: NTtyData, char: number): void {
  if (char === MARK && ldata.map.doublesMark) store(ldata, MARK);
  store(ldata, char);
}

function store(ldata: NTtyData, char: number): void {
  if (ldata.buffer.room === 0) freeLastSlot(ldata);
  ldata.buffer.push(char);
}

function freeLastSlot({ buffer, tty }: NTtyData): void {
  buffer.truncate(buffer.length - 1);
  tty.port.discarded.input++;
}
