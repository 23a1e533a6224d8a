/** Changing the line being typed, and showing the change. Linux: `eraser` in n_tty.c. */
import { ECHOCTL, ECHOE, ECHOK, ECHOKE, ECHOPRT, VERASE } from '../../../abi/termios.js';
import { BACKSPACE, CARET, is_continuation, iscntrl, isWordChar, NL, SPACE, TAB } from './ctype.js';
import type { NTtyData } from './state.js';

const BACKSLASH = 0x5c;
const SLASH = 0x2f;
/** KILL rubs the line out only with all of these. */
const VISUAL_KILL = ECHOE | ECHOK | ECHOKE;

/** ERASE */
export function eraseChar(ldata: NTtyData): void {
  if (ldata.buffer.typed === 0) return;
  const start = lastCharStart(ldata);
  if (start >= 0) eraseFrom(ldata, start, (ldata.tty.termios.c_lflag & ECHOE) !== 0);
}

/** WERASE: the last word, and whatever follows it. */
export function eraseWord(ldata: NTtyData): void {
  let inWord = false;
  for (let start = lastCharStart(ldata); start >= 0; start = lastCharStart(ldata)) {
    if (isWordChar(ldata.buffer.at(start))) inWord = true;
    else if (inWord) return;
    eraseFrom(ldata, start, true);
  }
}

/** KILL */
export function eraseLine(ldata: NTtyData, killChar: number): void {
  const { buffer, echo, map } = ldata;
  const { c_lflag } = ldata.tty.termios;
  if (buffer.typed === 0) return;
  if (map.echoes && (c_lflag & VISUAL_KILL) === VISUAL_KILL) {
    for (let start = lastCharStart(ldata); start >= 0; start = lastCharStart(ldata)) {
      eraseFrom(ldata, start, true);
    }
    return;
  }
  buffer.truncate(buffer.finished);
  if (!map.echoes) return;
  finish_erasing(ldata);
  echo.show(killChar);
  if (c_lflag & ECHOK) echo.send(NL);
}

/** LNEXT. The caret waits under the cursor for the character that it announces. */
export function quoteNext(ldata: NTtyData): void {
  ldata.lnext = true;
  if (!ldata.map.echoes) return;
  finish_erasing(ldata);
  if (!(ldata.tty.termios.c_lflag & ECHOCTL)) return;
  ldata.echo.send(CARET);
  ldata.echo.send(BACKSPACE);
}

/** REPRINT */
export function reprintLine(ldata: NTtyData, reprintChar: number): void {
  const { buffer, echo } = ldata;
  finish_erasing(ldata);
  echo.show(reprintChar);
  echo.send(NL);
  for (let i = buffer.finished; i < buffer.length; i++) echo.show(buffer.at(i));
}

/** Closes ECHOPRT's list of erased characters, if one is open. */
export function finish_erasing(ldata: NTtyData): void {
  if (ldata.erasing) ldata.echo.send(SLASH);
  ldata.erasing = false;
}

/** Where the last typed character starts; -1 if the line holds no whole one. */
function lastCharStart({ buffer, tty }: NTtyData): number {
  for (let i = buffer.length - 1; i >= buffer.finished; i--) {
    if (!is_continuation(buffer.at(i), tty.termios)) return i;
  }
  return -1;
}

/** Erases the last character. Unless `visibly`, the echo is just the ERASE character. */
function eraseFrom(ldata: NTtyData, start: number, visibly: boolean): void {
  const { buffer } = ldata;
  const { c_lflag, c_cc } = ldata.tty.termios;
  if (ldata.map.echoes) {
    if (c_lflag & ECHOPRT) listErased(ldata, start);
    else if (visibly) rubOut(ldata, start);
    else ldata.echo.show(c_cc[VERASE]);
    if (start === buffer.finished) finish_erasing(ldata);
  }
  buffer.truncate(start);
}

/** A printing terminal cannot take a character back, so it is printed again: `abc\cb/`. */
function listErased(ldata: NTtyData, start: number): void {
  const { buffer, echo } = ldata;
  if (!ldata.erasing) echo.send(BACKSLASH);
  ldata.erasing = true;
  echo.show(buffer.at(start));
  for (let i = start + 1; i < buffer.length; i++) {
    echo.send(buffer.at(i));
    echo.uncountColumn();
  }
}

function rubOut(ldata: NTtyData, start: number): void {
  const { buffer, echo } = ldata;
  if (buffer.at(start) === TAB) return rubOutTab(ldata, start);
  for (let left = echoedWidth(ldata, buffer.at(start)); left > 0; left--) {
    echo.send(BACKSPACE);
    echo.send(SPACE);
    echo.send(BACKSPACE);
  }
}

/** A tab's width follows from that of the text before it, back to a known column. */
function rubOutTab(ldata: NTtyData, tab: number): void {
  const { buffer } = ldata;
  let columns = 0;
  let i = tab - 1;
  for (; i >= buffer.finished && buffer.at(i) !== TAB; i--) {
    columns += echoedWidth(ldata, buffer.at(i));
  }
  ldata.echo.eraseTab(columns, i >= buffer.finished);
}

function echoedWidth({ tty: { termios } }: NTtyData, char: number): number {
  if (iscntrl(char)) return termios.c_lflag & ECHOCTL ? 2 : 0;
  return is_continuation(char, termios) ? 0 : 1;
}
