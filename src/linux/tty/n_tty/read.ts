/**
 * read(2): a line at a time, or as VMIN and VTIME say. Linux: n_tty_read.
 *
 * Two differences, both deliberate. Outside canonical mode a read goes on into the flip buffers,
 * so it can return more than 4095 bytes. And a VMIN above 64 is honoured, where Linux's copy in
 * pieces of 64 bytes ends the read early.
 */
import { errno } from '../../../abi/errno.js';
import { O_NONBLOCK } from '../../../abi/fcntl.js';
import { EXTPROC, ICANON, VEOF, VMIN, VTIME } from '../../../abi/termios.js';
import { NS_PER_MS, sinceStartNs } from '../../../base/clock.js';
import type { File } from '../../kernel/file.js';
import { type Blocking, sleep_on } from '../../kernel/sched.js';
import { trace } from '../trace.js';
import { tty_buffer_flush_work } from '../tty_buffer.js';
import { tty_hung_up_p, tty_io_nonblock, type TtyStruct } from '../tty_struct.js';
import { n_tty_check_unthrottle } from './flow.js';
import { n_tty_data, type NTtyData } from './state.js';

const NS_PER_VTIME = 100 * NS_PER_MS;

/** Whether a finished line waits or, outside canonical mode, `minimum` bytes. */
export function input_available_p(ldata: NTtyData, minimum: number): boolean {
  if (holds(ldata, minimum)) return true;
  tty_buffer_flush_work(ldata.tty.port);
  return holds(ldata, minimum);
}

function holds({ map, buffer }: NTtyData, minimum: number): boolean {
  return map.byLine ? buffer.finished > 0 : buffer.length >= minimum;
}

export function* n_tty_read(tty: TtyStruct, file: File, buf: Uint8Array): Blocking<number> {
  trace?.('n_tty_read %s', tty.name);
  const ldata = n_tty_data(tty);
  if (!ldata.atomic_read_lock.trylock()) {
    if (file.f_flags & O_NONBLOCK) throw errno('EAGAIN');
    yield* ldata.atomic_read_lock.lock_interruptible();
  }

  // These hold for the whole call, even if the settings change while it sleeps.
  const { c_lflag, c_cc } = tty.termios;
  const canonical = (c_lflag & ICANON) !== 0;
  const minimum = canonical ? 0 : Math.min(c_cc[VMIN] || 1, buf.length);
  const vtimeNs = c_cc[VTIME] && c_cc[VTIME] * NS_PER_VTIME + tty.kernel.sched.lagNs;
  const clock = tty.kernel.wallClock;
  // With no VMIN, VTIME runs from the call; with one, from each byte.
  let deadlineNs = canonical || c_cc[VMIN] > 0 ? Infinity : sinceStartNs(clock) + vtimeNs;

  let count = 0;
  try {
    while (!tty_hung_up_p(file)) {
      if (input_available_p(ldata, 1)) {
        count += take(ldata, buf, count);
        if (count >= minimum) break;
        if (vtimeNs > 0) deadlineNs = sinceStartNs(clock) + vtimeNs;
        tty.port.input_changed.wake_up();
        continue;
      }
      const afterNs = deadlineNs - sinceStartNs(clock);
      if (afterNs <= 0) break;
      if (tty_io_nonblock(tty, file)) return partialOr(count, 'EAGAIN');
      n_tty_check_unthrottle(ldata);
      const timeout = afterNs < Infinity ? { clock, afterNs } : undefined;
      const reason = yield* sleep_on(tty.read_wait, timeout);
      if (reason === 'signal') return partialOr(count, 'ERESTARTSYS');
      if (reason === 'timeout') deadlineNs = -Infinity;
    }
    return count;
  } finally {
    ldata.atomic_read_lock.unlock();
    if (!tty_hung_up_p(file)) n_tty_check_unthrottle(ldata);
  }
}

/** Bytes that were moved outrank the error that stopped the rest. */
export function partialOr(count: number, code: 'EAGAIN' | 'ERESTARTSYS' | 'EIO'): number {
  if (count === 0) throw errno(code);
  return count;
}

/** Moves what can be read now to `buf[start]`, and returns the count. */
function take(ldata: NTtyData, buf: Uint8Array, start: number): number {
  const { buffer, tty } = ldata;
  if (ldata.map.byLine) return buffer.takeLine(buf, start);
  if (isRemoteEof(ldata)) {
    buffer.clear();
    return 0;
  }
  let at = start + buffer.takeBytes(buf, start);
  if (at < buf.length && tty.port.buf.mem_used > 0 && ldata.map.real_raw) {
    const reader = (ldata.reader = { buf, at });
    tty_buffer_flush_work(tty.port);
    ldata.reader = undefined;
    return reader.at - start;
  }
  while (at < buf.length && tty.port.buf.mem_used > 0 && input_available_p(ldata, 1)) {
    at += buffer.takeBytes(buf, at);
  }
  return at - start;
}

/** A far end that edits the lines itself (EXTPROC) sends the EOF character alone to mean EOF. */
function isRemoteEof({ buffer, tty: { termios } }: NTtyData): boolean {
  const remoteLines = (termios.c_lflag & (ICANON | EXTPROC)) === (ICANON | EXTPROC);
  return remoteLines && buffer.length === 1 && buffer.at(0) === termios.c_cc[VEOF];
}
