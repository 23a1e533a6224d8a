/** What the discipline keeps for one terminal. Linux: struct n_tty_data. */
import { Mutex } from '../../kernel/mutex.js';
import { TTY_DRIVER_REAL_RAW } from '../tty_driver.js';
import type { TtyStruct } from '../tty_struct.js';
import { Echo } from './echo.js';
import { InputMap } from './input_map.js';
import { Output } from './output.js';
import { ReadBuffer } from './read_buffer.js';

export class NTtyData {
  readonly tty: TtyStruct;
  readonly buffer = new ReadBuffer();
  readonly output: Output;
  readonly echo: Echo;
  /** Readers take turns, each for the whole of its call. */
  readonly atomic_read_lock = new Mutex();
  map: InputMap;

  /** The last byte was LNEXT, so the next has no special meaning. */
  lnext = false;
  /** ECHOPRT has opened a list of erased characters with a backslash. */
  erasing = false;
  /** How many of the bytes to come have had their XON or XOFF obeyed already. */
  lookahead_count = 0;
  /** A raw read that has emptied the buffer and has room for more, while it takes that. */
  reader: { readonly buf: Uint8Array; at: number } | undefined;
  /** Overruns since the last that was logged, and the wall time of that one. */
  num_overrun = 0;
  overrunLoggedNs = -Infinity;

  constructor(tty: TtyStruct) {
    this.tty = tty;
    this.output = new Output(tty);
    this.echo = new Echo(tty, this.output);
    this.map = inputMapOf(tty);
  }

  /** Throws away all unread input. */
  discardInput(): void {
    this.tty.port.discarded.input += this.buffer.length;
    this.buffer.clear();
    this.erasing = false;
  }
}

export function inputMapOf(tty: TtyStruct): InputMap {
  return new InputMap(tty.termios, (tty.driver.flags & TTY_DRIVER_REAL_RAW) !== 0);
}

export function n_tty_data(tty: TtyStruct): NTtyData {
  return tty.disc_data as NTtyData;
}
