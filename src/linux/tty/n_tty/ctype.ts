/** Kinds of byte, as the discipline tells them apart. Linux: lib/ctype.c, which speaks Latin-1. */
import { IUTF8, type Termios } from '../../../abi/termios.js';

export const BACKSPACE = 0x08;
export const TAB = 0x09;
export const NL = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const CARET = 0x5e;
/** Under PARMRK it opens the report of an error, so a real one is doubled. */
export const MARK = 0xff;

const CASE_DISTANCE = 0x20;

export function iscntrl(char: number): boolean {
  return char < SPACE || char === 0x7f;
}

function isupper(char: number): boolean {
  return (char >= 0x41 && char <= 0x5a) || (char >= 0xc0 && char <= 0xde && char !== 0xd7);
}

function islower(char: number): boolean {
  return (char >= 0x61 && char <= 0x7a) || (char >= 0xdf && char !== 0xf7);
}

export function tolower(char: number): number {
  return isupper(char) ? char + CASE_DISTANCE : char;
}

export function toupper(char: number): number {
  return islower(char) ? char - CASE_DISTANCE : char;
}

/** A letter, a digit or an underscore. */
export function isWordChar(char: number): boolean {
  return isupper(char) || islower(char) || (char >= 0x30 && char <= 0x39) || char === 0x5f;
}

/** A later byte of a UTF-8 character: it takes no column, and is never erased alone. */
export function is_continuation(char: number, termios: Termios): boolean {
  return (char & 0xc0) === 0x80 && (termios.c_iflag & IUTF8) !== 0;
}
