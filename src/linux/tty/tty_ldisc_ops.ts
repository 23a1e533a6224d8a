/** The table of a line discipline. Linux: linux/tty_ldisc.h. */
import type { Termios } from '../../abi/termios.js';
import type { File, PollTable } from '../kernel/file.js';
import type { Blocking } from '../kernel/sched.js';
import type { TtyIoctl } from './ioctl_table.js';
import type { TtyStruct } from './tty_struct.js';

// What the driver says about each received byte.
export const TTY_NORMAL = 0;
export const TTY_BREAK = 1;
export const TTY_FRAME = 2;
export const TTY_PARITY = 3;
export const TTY_OVERRUN = 4;

/** Received bytes, on loan for one call. */
export interface TtyBuffer {
  readonly chars: Uint8Array;
  /** One flag for each byte; undefined if all are TTY_NORMAL. */
  readonly flags: Uint8Array | undefined;
}

export interface TtyLdiscOps {
  readonly name: string;
  readonly num: number;
  /** Sets up `tty.disc_data`. */
  open(tty: TtyStruct): void;
  /** After a hangup, calls that slept in the discipline wake later than this, and must get out. */
  close(tty: TtyStruct): void;

  // From above
  read(tty: TtyStruct, file: File, buf: Uint8Array): Blocking<number>;
  /** Takes `buf[start, start + count)`, and returns how much was accepted. */
  write(
    tty: TtyStruct,
    file: File,
    buf: Uint8Array,
    start: number,
    count: number,
  ): Blocking<number>;
  poll?(tty: TtyStruct, file: File, wait?: PollTable): number;
  /** False for a request that is not its own. */
  ioctl?(call: TtyIoctl): Blocking<boolean>;
  /** `tty.termios` holds the new settings. */
  set_termios?(tty: TtyStruct, old: Termios | undefined): void;
  /** Discards unread input, and adds its size to `tty.port.discarded.input`. */
  flush_buffer?(tty: TtyStruct): void;
  /** What FIONREAD answers. It is asked after every change, so it must be cheap. */
  chars_in_buffer?(tty: TtyStruct): number;

  // From below
  /** Takes what fits of `count` bytes from `start`, and returns how many that was. */
  receive_buf2(tty: TtyStruct, buffer: TtyBuffer, start: number, count: number): number;
  /** Shows bytes that did not fit, once each, so that XON and XOFF need not wait their turn. */
  lookahead_buf?(tty: TtyStruct, buffer: TtyBuffer, start: number, count: number): void;
  /** The driver has room again. */
  write_wakeup?(tty: TtyStruct): void;
}
