/**
 * Output processing (OPOST), for writes and echoes alike, and the column that both of them move.
 * Linux: do_output_char and process_output_block in n_tty.c.
 *
 * Bytes are only queued in the driver; whoever has finished a batch calls its `flush_chars`.
 */
import { OCRNL, OLCUC, ONLCR, ONLRET, ONOCR, TABDLY, XTABS } from '../../../abi/termios.js';
import type { TtyStruct } from '../tty_struct.js';
import { BACKSPACE, CR, is_continuation, iscntrl, NL, SPACE, TAB, toupper } from './ctype.js';

export const TAB_WIDTH = 8;

export function columnsToTabStop(column: number): number {
  return TAB_WIDTH - (column % TAB_WIDTH);
}

export class Output {
  /** Where the far end's cursor is thought to be. */
  column = 0;
  /** Where it was when the line being typed began, which erasing a tab needs to know. */
  canon_column = 0;
  readonly #tty: TtyStruct;

  constructor(tty: TtyStruct) {
    this.#tty = tty;
  }

  /** Processes what the driver has room for of `buf[start, start + count)`. Returns the count. */
  processBlock(buf: Uint8Array, start: number, count: number): number {
    const tty = this.#tty;
    const { ops, termios } = tty;
    const end = start + count;
    let at = start;
    while (at < end) {
      const limit = termios.c_oflag & OLCUC ? at : Math.min(end, at + ops.write_room(tty));
      let next = at;
      for (; next < limit && !iscntrl(buf[next]); next++) {
        if (!is_continuation(buf[next], termios)) this.column++;
      }
      if (next > at) at += ops.write(tty, buf, at, next - at);
      else if (this.process(buf[at])) at++;
      else break;
    }
    return at - start;
  }

  /** False, with nothing done, if the driver has no room for all that `char` turns into. */
  process(char: number): boolean {
    const { termios } = this.#tty;
    if (!this.hasRoom(1)) return false;
    if (char === NL) return this.#newline(termios.c_oflag);
    if (char === CR) return this.#carriageReturn(termios.c_oflag);
    if (char === TAB) return this.#tab(termios.c_oflag);
    if (char === BACKSPACE) this.moveBack(1);
    if (iscntrl(char)) return this.put(char);
    const shown = termios.c_oflag & OLCUC ? toupper(char) : char;
    if (!is_continuation(shown, termios)) this.column++;
    return this.put(shown);
  }

  hasRoom(count: number): boolean {
    return this.#tty.ops.write_room(this.#tty) >= count;
  }

  /** Queues `times` of `char` unprocessed, or, if they don't all fit, none. */
  put(char: number, times = 1): boolean {
    if (!this.hasRoom(times)) return false;
    for (let i = 0; i < times; i++) this.#tty.ops.put_char(this.#tty, char);
    return true;
  }

  moveBack(columns: number): void {
    this.column = Math.max(0, this.column - columns);
  }

  #newline(oflag: number): boolean {
    if (oflag & ONLCR && !(this.hasRoom(2) && this.put(CR))) return false;
    if (oflag & (ONLCR | ONLRET)) this.column = 0;
    this.canon_column = this.column;
    return this.put(NL);
  }

  #carriageReturn(oflag: number): boolean {
    if (oflag & ONOCR && this.column === 0) return true;
    if (!(oflag & OCRNL) || oflag & ONLRET) this.canon_column = this.column = 0;
    return this.put(oflag & OCRNL ? NL : CR);
  }

  #tab(oflag: number): boolean {
    const columns = columnsToTabStop(this.column);
    const sent = (oflag & TABDLY) === XTABS ? this.put(SPACE, columns) : this.put(TAB);
    if (sent) this.column += columns;
    return sent;
  }
}
