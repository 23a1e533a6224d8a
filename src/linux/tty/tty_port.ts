/**
 * The side of a terminal that outlives its opens: it counts them, starts the hardware for the
 * first, waits for the carrier, and drains and stops after the last. Linux: drivers/tty/tty_port.c.
 */
import { errno, isErrno } from '../../abi/errno.js';
import { O_NONBLOCK } from '../../abi/fcntl.js';
import { ASYNC_CLOSING_WAIT_INF, ASYNC_CLOSING_WAIT_NONE } from '../../abi/serial.js';
import { CBAUD, CLOCAL, HUPCL } from '../../abi/termios.js';
import { NS_PER_MS } from '../../base/clock.js';
import type { File } from '../kernel/file.js';
import type { Kernel } from '../kernel/kernel.js';
import { type Blocking, sleep_on, wait_event_interruptible, WaitQueue } from '../kernel/sched.js';
import { trace } from './trace.js';
import { TtyBufhead } from './tty_buffer.js';
import { tty_wait_until_sent } from './tty_flow.js';
import { tty_ldisc_flush } from './tty_ldisc.js';
import { tty_hung_up_p, type TtyStruct } from './tty_struct.js';

const NS_PER_CENTISECOND = 10 * NS_PER_MS;

/** Thrown at `tty_open` to make it start over. Linux: -ERESTARTSYS with no signal pending. */
export const OPEN_AGAIN = new Error('the port went down under a waiting open');

export interface TtyPortOperations {
  /** Starts the hardware for the first open. */
  activate(port: TtyPort, tty: TtyStruct): void;
  shutdown(port: TtyPort): void;
  carrier_raised(port: TtyPort): boolean;
  dtr_rts(port: TtyPort, active: boolean): void;
}

export class TtyPort {
  readonly ops: TtyPortOperations;
  readonly buf: TtyBufhead;
  /** The terminal while the port is in use; a hangup or the last close clears it. */
  tty: TtyStruct | undefined;
  /** The terminal that received bytes go to, for as long as it exists. */
  itty: TtyStruct | undefined;

  /** The open files, less those that wait for the carrier and those that were hung up. */
  count = 0;
  blocked_open = 0;
  /** The hardware is running. */
  initialized = false;
  /** How long DTR stays down before a waiting open raises it, in hundredths of a second. */
  close_delay = 50;
  /** How long the last close waits for output to drain, in hundredths of a second. */
  closing_wait = 3000;
  /** A hangup fails a waiting open with EAGAIN, where it would otherwise start over. */
  hup_notify = false;
  /** Bytes that a flush, a close or a hangup threw away, or that found the flip buffers full. */
  readonly discarded = { input: 0, output: 0, overflow: 0 };

  /** The last close is under way, and new opens must wait for its end. */
  closing = false;
  readonly close_wait = new WaitQueue();
  readonly open_wait = new WaitQueue();
  readonly delta_msr_wait = new WaitQueue();
  /** Behind the node's `InputGauge`. */
  readonly input_changed = new WaitQueue();
  /** Called when the terminal's `input_wanted` is set. */
  onInputWanted: (() => void) | undefined;

  constructor(kernel: Kernel, ops: TtyPortOperations) {
    this.ops = ops;
    this.buf = new TtyBufhead(kernel.sched, this);
  }
}

export function* tty_port_open(port: TtyPort, tty: TtyStruct, file: File): Blocking<void> {
  trace?.('tty_port_open %s', tty.name);
  try {
    yield* wait_event_interruptible(port.close_wait, () => !port.closing);
  } finally {
    if (!tty_hung_up_p(file)) port.count++; // The close that follows a failed open takes it back.
  }
  if (tty_hung_up_p(file)) throw OPEN_AGAIN;
  port.tty = tty;
  if (!port.initialized) {
    tty.io_error = true;
    port.ops.activate(port, tty);
    tty.io_error = false;
    port.initialized = true;
  }
  yield* tty_port_block_til_ready(port, tty, file);
}

/** Raises DTR and RTS, and waits for the carrier unless CLOCAL or O_NONBLOCK says not to. */
function* tty_port_block_til_ready(port: TtyPort, tty: TtyStruct, file: File): Blocking<void> {
  const raise = (): void => {
    if (tty.termios.c_cflag & CBAUD) port.ops.dtr_rts(port, true);
  };
  if (file.f_flags & O_NONBLOCK || tty.termios.c_cflag & CLOCAL) return raise();

  // A waiting open does not keep the port up: others can open and close it meanwhile.
  port.count--;
  port.blocked_open++;
  try {
    yield* wait_event_interruptible(port.open_wait, () => {
      if (tty_hung_up_p(file) || !port.initialized) {
        throw port.hup_notify ? errno('EAGAIN') : OPEN_AGAIN;
      }
      if (port.closing) return false;
      raise();
      return port.ops.carrier_raised(port);
    });
  } finally {
    port.blocked_open--;
    if (!tty_hung_up_p(file)) port.count++;
  }
}

export function* tty_port_close(port: TtyPort, tty: TtyStruct, file: File): Blocking<void> {
  trace?.('tty_port_close %s', tty.name);
  if (tty_hung_up_p(file) || --port.count > 0 || port.closing) return;
  port.closing = tty.closing = true;
  try {
    if (port.initialized) yield* drain(port, tty);
    // A hangup during the drain has done all this already.
    if (tty_hung_up_p(file)) return;
    tty_ldisc_flush(tty);
    tty_port_shutdown(port, tty);
    if (port.blocked_open > 0 && port.close_delay > 0) {
      const afterNs = port.close_delay * NS_PER_CENTISECOND;
      yield* sleep_on(undefined, { clock: tty.kernel.wallClock, afterNs });
    }
  } finally {
    port.closing = tty.closing = false;
    port.close_wait.wake_up();
    port.open_wait.wake_up();
  }
}

function* drain(port: TtyPort, tty: TtyStruct): Blocking<void> {
  if (tty.tco_stopped) tty.ops.flush_buffer(tty);
  if (port.closing_wait === ASYNC_CLOSING_WAIT_NONE) return;
  const forever = port.closing_wait === ASYNC_CLOSING_WAIT_INF;
  try {
    yield* tty_wait_until_sent(tty, forever ? Infinity : port.closing_wait * NS_PER_CENTISECOND);
  } catch (error) {
    if (!isErrno(error, 'EINTR')) throw error;
  }
}

export function tty_port_hangup(port: TtyPort): void {
  const { tty } = port;
  port.count = 0;
  if (tty) tty_port_shutdown(port, tty);
  port.open_wait.wake_up();
  port.delta_msr_wait.wake_up();
}

function tty_port_shutdown(port: TtyPort, tty: TtyStruct): void {
  tty.io_error = true;
  port.tty = undefined;
  if (!port.initialized) return;
  port.initialized = false;
  if (tty.termios.c_cflag & HUPCL) port.ops.dtr_rts(port, false);
  port.ops.shutdown(port);
}
