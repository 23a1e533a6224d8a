/**
 * Sends back what is typed. Linux: the echo buffer of n_tty.c.
 *
 * Input cannot wait for the driver to have room, so an echo that does not fit is kept until the
 * next echo or write. It is kept as steps and not as bytes, because what a tab or its erasure
 * comes to depends on the column at the time when it is sent.
 */
import { ECHOCTL, OPOST } from '../../../abi/termios.js';
import { ByteRing } from '../../../base/ring.js';
import type { TtyStruct } from '../tty_struct.js';
import { BACKSPACE, CARET, iscntrl, MARK, TAB } from './ctype.js';
import { columnsToTabStop, type Output, TAB_WIDTH } from './output.js';

// The steps. Each is two bytes in the queue: one of these, and an argument.
const SEND = 0;
const SEND_AS_CARET = 1;
const START_LINE = 2;
const UNCOUNT_COLUMN = 3;
const ERASE_FIRST_TAB = 4;
const ERASE_LATER_TAB = 5;

const STEP_BYTES = 2;
/** Beyond this many, the oldest are dropped. */
const MAX_STEPS = 4096;

export class Echo {
  readonly #tty: TtyStruct;
  readonly #output: Output;
  readonly #steps = new ByteRing(MAX_STEPS * STEP_BYTES);
  /** The driver holds echoes that it has not been told to send. */
  #unflushed = false;
  #explained = false;

  constructor(tty: TtyStruct, output: Output) {
    this.#tty = tty;
    this.#output = output;
  }

  /** Shows a typed character: under ECHOCTL, a control character as ^X. */
  show(char: number): void {
    const asCaret = this.#tty.termios.c_lflag & ECHOCTL && iscntrl(char) && char !== TAB;
    this.#add(asCaret ? SEND_AS_CARET : SEND, char);
  }

  /** Sends a character for its effect. */
  send(char: number): void {
    this.#add(SEND, char);
  }

  /** Notes the column as the one where the typed line starts. */
  startLine(): void {
    this.#add(START_LINE, 0);
  }

  uncountColumn(): void {
    this.#add(UNCOUNT_COLUMN, 0);
  }

  /** Backs up over a tab that came `columns` after an earlier tab, or after the line's start. */
  eraseTab(columns: number, afterTab: boolean): void {
    this.#add(afterTab ? ERASE_LATER_TAB : ERASE_FIRST_TAB, columns % TAB_WIDTH);
  }

  /** Gives the driver the steps that wait, as far as it has room. */
  catchUp(): void {
    const steps = this.#steps;
    while (
      steps.length > 0 &&
      this.#perform(steps.bytes[steps.tail], steps.bytes[steps.tail + 1])
    ) {
      steps.skip(STEP_BYTES);
      this.#unflushed = true;
    }
  }

  /** Has the driver send what it was given. */
  flush(): void {
    if (!this.#unflushed) return;
    this.#unflushed = false;
    this.#tty.ops.flush_chars(this.#tty);
    if (!this.#explained) this.#explain();
  }

  discard(): void {
    this.#steps.clear();
  }

  #add(step: number, argument: number): void {
    if (this.#steps.room === 0) this.#steps.skip(STEP_BYTES);
    this.#steps.push(step);
    this.#steps.push(argument);
    this.catchUp();
  }

  /** False, with nothing done, if the driver has no room. */
  #perform(step: number, argument: number): boolean {
    const output = this.#output;
    switch (step) {
      case SEND:
        if (argument !== MARK) {
          return this.#tty.termios.c_oflag & OPOST
            ? output.process(argument)
            : output.put(argument);
        }
        // Linux never processes the echo of this one byte, and always counts its column.
        if (!output.put(MARK)) return false;
        output.column++;
        return true;
      case SEND_AS_CARET:
        if (!output.hasRoom(2)) return false;
        output.column += 2;
        return output.put(CARET) && output.put(argument ^ 0x40);
      case START_LINE:
        output.canon_column = output.column;
        return true;
      case UNCOUNT_COLUMN:
        output.moveBack(1);
        return true;
      default: {
        const from = step === ERASE_FIRST_TAB ? output.canon_column : 0;
        const columns = columnsToTabStop(from + argument);
        if (!output.put(BACKSPACE, columns)) return false;
        output.moveBack(columns);
        return true;
      }
    }
  }

  #explain(): void {
    this.#explained = true;
    const { kernel, name } = this.#tty;
    kernel.log.once(
      'echo',
      `${name} is sending back what it receives, as a real port does in its default settings; ` +
        `to stop that, mount with --raw or run: stty -F PORT raw -echo`,
    );
  }
}
