/**
 * The flip buffers, which lie between a driver's interrupt handler and the line discipline.
 * Linux: drivers/tty/tty_buffer.c.
 *
 * The handler inserts bytes and pushes; the discipline gets them later, as deferred work. What it
 * has no room for stays here, up to a limit beyond which bytes are lost.
 */
import { copyBytes } from '../../base/ring.js';
import { type Scheduler, Work } from '../kernel/sched.js';
import { trace } from './trace.js';
import { TTY_NORMAL, type TtyBuffer } from './tty_ldisc_ops.js';
import type { TtyPort } from './tty_port.js';

export const TTYB_DEFAULT_MEM_LIMIT = 640 * 1024;
const BUFFER_SIZE = 4096;
/** How many emptied buffers are kept for any port to use again. */
const SPARE_BUFFERS = 256;

class FlipBuffer implements TtyBuffer {
  readonly chars = new Uint8Array(BUFFER_SIZE);
  flags: Uint8Array | undefined;
  /** Filled up to here. */
  used = 0;
  /** Taken by the discipline up to here. */
  read = 0;
  /** Shown to `lookahead_buf` up to here. */
  lookahead = 0;
  next: FlipBuffer | undefined;

  reset(): void {
    this.used = this.read = this.lookahead = 0;
    this.flags = this.next = undefined;
  }
}

const spare: FlipBuffer[] = [];

/** A port's chain of buffers. Linux: struct tty_bufhead. */
export class TtyBufhead {
  head: FlipBuffer | undefined;
  tail: FlipBuffer | undefined;
  /** The first buffer that may hold bytes which were not looked ahead at; else the head. */
  unseen: FlipBuffer | undefined;
  mem_used = 0;
  flushing = false;
  readonly work: Work;
  /** Called when bytes have left. `--speed max` holds senders back until then. */
  onRoom: (() => void) | undefined;

  constructor(sched: Scheduler, port: TtyPort) {
    this.work = new Work(sched, () => flush_to_ldisc(port));
  }
}

export function tty_buffer_space_avail(port: TtyPort): number {
  return TTYB_DEFAULT_MEM_LIMIT - port.buf.mem_used;
}

/** The last buffer, with room for one byte at least. */
function tty_buffer_request_room(buf: TtyBufhead): FlipBuffer {
  if (buf.tail && buf.tail.used < BUFFER_SIZE) return buf.tail;
  const fresh = spare.pop() ?? new FlipBuffer();
  if (buf.tail) buf.tail.next = fresh;
  else buf.head = fresh;
  return (buf.tail = fresh);
}

function tty_buffer_free_head(buf: TtyBufhead, head: FlipBuffer): void {
  buf.head = head.next;
  if (buf.tail === head) buf.tail = undefined;
  if (buf.unseen === head) buf.unseen = undefined;
  head.reset();
  if (spare.length < SPARE_BUFFERS) spare.push(head);
}

/** False if the byte was lost for want of room. */
export function tty_insert_flip_char(port: TtyPort, char: number, flag: number): boolean {
  if (tty_buffer_space_avail(port) === 0) return false;
  const tail = tty_buffer_request_room(port.buf);
  if (flag !== TTY_NORMAL) (tail.flags ??= new Uint8Array(BUFFER_SIZE))[tail.used] = flag;
  tail.chars[tail.used++] = char;
  port.buf.mem_used++;
  return true;
}

/** Inserts good bytes, and returns for how many there was room. */
export function tty_insert_flip_string(
  port: TtyPort,
  chars: Uint8Array,
  start: number,
  count: number,
): number {
  const total = Math.min(count, tty_buffer_space_avail(port));
  for (let done = 0; done < total;) {
    const tail = tty_buffer_request_room(port.buf);
    const run = Math.min(total - done, BUFFER_SIZE - tail.used);
    copyBytes(chars, start + done, tail.chars, tail.used, run);
    tail.used += run;
    done += run;
  }
  port.buf.mem_used += total;
  return total;
}

/** Has what was inserted handed to the discipline, once the interrupt handler has returned. */
export function tty_flip_buffer_push(port: TtyPort): void {
  trace?.('tty_flip_buffer_push %s %d', port.itty?.name, port.buf.mem_used);
  port.buf.work.queue();
}

/** The discipline has room again. */
export function tty_buffer_restart_work(port: TtyPort): void {
  if (port.buf.mem_used > 0) port.buf.work.queue();
}

/** Hands over now what is waiting, for a reader that would otherwise find nothing. */
export function tty_buffer_flush_work(port: TtyPort): void {
  flush_to_ldisc(port);
}

/** Discards everything that the discipline has not taken. */
export function tty_buffer_flush(port: TtyPort): void {
  const { buf } = port;
  port.discarded.input += buf.mem_used;
  buf.mem_used = 0;
  while (buf.head) tty_buffer_free_head(buf, buf.head);
  buf.onRoom?.();
}

function flush_to_ldisc(port: TtyPort): void {
  const { buf, itty: tty } = port;
  if (!tty || buf.mem_used === 0 || buf.flushing) return;
  trace?.('flush_to_ldisc %s %d', tty.name, buf.mem_used);
  buf.flushing = true;
  try {
    for (let head = buf.head; head; head = buf.head) {
      const taken = tty.ldisc.receive_buf2(tty, head, head.read, head.used - head.read);
      head.read += taken;
      buf.mem_used -= taken;
      if (head.read < head.used) break;
      tty_buffer_free_head(buf, head);
    }
    for (let next = buf.unseen ?? buf.head; next; next = next.next) {
      const start = Math.max(next.lookahead, next.read);
      if (start < next.used) tty.ldisc.lookahead_buf?.(tty, next, start, next.used - start);
      next.lookahead = next.used;
      buf.unseen = next;
    }
  } finally {
    buf.flushing = false;
  }
  port.input_changed.wake_up();
  buf.onRoom?.();
}
