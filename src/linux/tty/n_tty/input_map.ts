/**
 * What each of the 256 bytes means under given settings. It is worked out when they change, so
 * that receiving only has to look it up. Linux keeps less, a bit for each byte: `char_map`.
 */
import * as T from '../../../abi/termios.js';
import { CR, MARK, NL, tolower } from './ctype.js';

export type Action =
  /** Stored as it came, so a run of these is one copy. */
  | 'copy'
  /** Stored, but changed or doubled. */
  | 'store'
  /** A CR that became NL while there are no lines: stored, and echoed as a line break. */
  | 'return'
  | 'ignore'
  | 'start'
  | 'stop'
  | 'SIGINT'
  | 'SIGQUIT'
  | 'SIGTSTP'
  | 'erase'
  | 'werase'
  | 'kill'
  | 'lnext'
  | 'reprint'
  | 'newline'
  | 'eof'
  | 'eol';

/** With none of these set, input passes untouched. */
const PROCESSING_IFLAGS = T.ISTRIP | T.IUCLC | T.IGNCR | T.ICRNL | T.INLCR | T.IXON | T.PARMRK;
const PROCESSING_LFLAGS = T.ICANON | T.ISIG | T.ECHO;

export class InputMap {
  /** Input is edited, and read, by the line. EXTPROC leaves that to the far end. */
  readonly byLine: boolean;
  readonly echoes: boolean;
  readonly doublesMark: boolean;
  /** IXANY: whatever is typed restarts stopped output. */
  readonly anyRestarts: boolean;
  /** Every good byte is only stored. */
  readonly raw: boolean;
  /** So is every bad one, because the driver has left out all that should not be. */
  readonly real_raw: boolean;
  /** By received byte. Empty if `raw`. */
  readonly actions: Action[] = [];
  /** By received byte: the character that its action works with. */
  readonly chars: number[] = [];

  constructor(termios: T.Termios, driverFilters: boolean) {
    const { c_iflag: iflag, c_lflag: lflag } = termios;
    const local = !(lflag & T.EXTPROC);
    this.byLine = local && (lflag & T.ICANON) !== 0;
    this.echoes = local && (lflag & T.ECHO) !== 0;
    this.doublesMark = local && (iflag & T.PARMRK) !== 0;
    this.anyRestarts = local && (iflag & T.IXON) !== 0 && (iflag & T.IXANY) !== 0;
    this.raw = !(iflag & PROCESSING_IFLAGS) && !(lflag & PROCESSING_LFLAGS);
    const breaksMatter = (iflag & (T.IGNBRK | T.BRKINT)) === T.BRKINT;
    const errorsMatter = (iflag & (T.IGNPAR | T.INPCK)) === T.INPCK;
    this.real_raw = this.raw && driverFilters && !breaksMatter && !errorsMatter;
    if (this.raw) return;

    for (let byte = 0; byte < 256; byte++) {
      const folded = fold(byte, termios);
      const [action, char] = local ? classify(folded, termios) : (['store', folded] as const);
      const unchanged = char === byte && !(char === MARK && this.doublesMark);
      this.actions.push(action === 'store' && unchanged ? 'copy' : action);
      this.chars.push(char);
    }
  }
}

/** ISTRIP and IUCLC, which apply to every byte, even one that follows LNEXT. */
export function fold(byte: number, { c_iflag, c_lflag }: T.Termios): number {
  const char = c_iflag & T.ISTRIP ? byte & 0x7f : byte;
  return c_iflag & T.IUCLC && c_lflag & T.IEXTEN ? tolower(char) : char;
}

/** The order of the tests decides between control characters that share a value. */
function classify(char: number, termios: T.Termios): [Action, number] {
  const { c_iflag, c_lflag, c_cc } = termios;
  if (char === T._POSIX_VDISABLE) return ['store', char];
  if (c_iflag & T.IXON) {
    if (char === c_cc[T.VSTART]) return ['start', char];
    if (char === c_cc[T.VSTOP]) return ['stop', char];
  }
  if (c_lflag & T.ISIG) {
    if (char === c_cc[T.VINTR]) return ['SIGINT', char];
    if (char === c_cc[T.VQUIT]) return ['SIGQUIT', char];
    if (char === c_cc[T.VSUSP]) return ['SIGTSTP', char];
  }
  if (char === CR && c_iflag & T.IGNCR) return ['ignore', char];

  let mapped = char;
  if (char === CR && c_iflag & T.ICRNL) mapped = NL;
  if (char === NL && c_iflag & T.INLCR) mapped = CR;
  if (c_lflag & T.ICANON) return [classifyInLine(mapped, termios), mapped];
  return [char === CR && mapped === NL ? 'return' : 'store', mapped];
}

function classifyInLine(char: number, { c_lflag, c_cc }: T.Termios): Action {
  const extended = (c_lflag & T.IEXTEN) !== 0;
  if (char === c_cc[T.VERASE]) return 'erase';
  // A KILL that is also WERASE erases a word, IEXTEN or not.
  if (char === c_cc[T.VWERASE] && (extended || char === c_cc[T.VKILL])) return 'werase';
  if (char === c_cc[T.VKILL]) return 'kill';
  if (char === c_cc[T.VLNEXT] && extended) return 'lnext';
  if (char === c_cc[T.VREPRINT] && extended && c_lflag & T.ECHO) return 'reprint';
  if (char === NL) return 'newline';
  if (char === c_cc[T.VEOF]) return 'eof';
  if (char === c_cc[T.VEOL] || (char === c_cc[T.VEOL2] && extended)) return 'eol';
  return 'store';
}
