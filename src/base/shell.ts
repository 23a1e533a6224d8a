/** Quoting for shells, so that a user's text stays text. */
import { printable } from './errors.js';

/** `text` as one word for any POSIX shell. */
export function shQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

export function fishQuoted(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** `text` as one word of a command that is shown on a terminal, for a person to paste. */
export function shellWord(text: string): string {
  if (/^[\w@%+=:,./-]+$/.test(text)) return text;
  if (printable(text) === text) return shQuoted(text);
  const escaped = encodeURIComponent(text).replaceAll("'", '%27').replaceAll('%2F', '/');
  return `$'${escaped.replaceAll('%', '\\x')}'`;
}
