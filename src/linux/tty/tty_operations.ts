/**
 * The table through which the tty core and the line discipline call a driver.
 * Linux: struct tty_operations in linux/tty_driver.h.
 *
 * There is no `read`: received bytes come up by themselves, through the flip buffers.
 */
import type { SerialIcounter } from '../../abi/serial.js';
import type { Termios } from '../../abi/termios.js';
import type { File } from '../kernel/file.js';
import type { Blocking } from '../kernel/sched.js';
import type { TtyIoctl } from './ioctl_table.js';
import type { TtyDriver } from './tty_driver.js';
import type { TtyStruct } from './tty_struct.js';

export interface OutputLoan {
  /** Takes the buffer back, and returns how many of its bytes have been queued or sent. */
  end(): number;
}

export interface TtyOperations {
  /** Called for every open. `close` follows even if it fails. */
  open(tty: TtyStruct, file: File): Blocking<void>;
  close(tty: TtyStruct, file: File): Blocking<void>;
  /** Queues what fits of `buf[start, start + count)`, starts sending, and returns the count. */
  write(tty: TtyStruct, buf: Uint8Array, start: number, count: number): number;
  /** Our own: as `write`, but the driver goes on taking bytes while the writer sleeps, if it can. */
  write_in_place?(
    tty: TtyStruct,
    buf: Uint8Array,
    start: number,
    count: number,
  ): OutputLoan | undefined;
  /** Queues one byte without starting; `flush_chars` does that. False if there is no room. */
  put_char(tty: TtyStruct, char: number): boolean;
  flush_chars(tty: TtyStruct): void;
  write_room(tty: TtyStruct): number;
  chars_in_buffer(tty: TtyStruct): number;
  /** Discards unsent output. */
  flush_buffer(tty: TtyStruct): void;
  /** Our own: passes on the input that the driver holds back, and brings its counts up to date. */
  sync?(tty: TtyStruct): void;
  /** False for a request that is not its own. */
  ioctl(call: TtyIoctl): Blocking<boolean>;
  /** Asks the far end to pause, as far as the settings give a way. */
  throttle(tty: TtyStruct): void;
  unthrottle(tty: TtyStruct): void;
  /** Sends XON or XOFF ahead of all queued output, even while that is stopped. */
  send_xchar(tty: TtyStruct, char: number): void;
  /** Applies `tty.termios`, and writes back into it whatever it could not do. */
  set_termios(tty: TtyStruct, old: Termios): void;
  set_ldisc(tty: TtyStruct): void;
  stop(tty: TtyStruct): void;
  start(tty: TtyStruct): void;
  hangup(tty: TtyStruct): void;
  break_ctl(tty: TtyStruct, on: boolean): void;
  /** Waits for the hardware to empty, at most `timeoutNs` of wall time. Throws ERESTARTSYS. */
  wait_until_sent(tty: TtyStruct, timeoutNs: number): Blocking<void>;
  /** The text of /proc/tty/driver/NAME. */
  proc_show(driver: TtyDriver): string;
  tiocmget(tty: TtyStruct): number;
  tiocmset(tty: TtyStruct, set: number, clear: number): void;
  get_icount(tty: TtyStruct): SerialIcounter;
  /** Prepares a line for a debugger, which works without interrupts. `options` is like "9600n8". */
  poll_init(driver: TtyDriver, line: number, options?: string): void;
  /** Undefined if no byte is waiting. */
  poll_get_char(driver: TtyDriver, line: number): number | undefined;
  poll_put_char(driver: TtyDriver, line: number, char: number): Blocking<void>;
}
