/** Errors that are meant for a person, and the quoting that keeps their text harmless. */

/** A request that ttyfs refuses. The message is one line that names the cause and the cure. */
export class TtyfsError extends Error {
  override name = 'TtyfsError';
}

/** `text` with its control characters spelled out, so that it is safe on one line of a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => {
    const code = char.codePointAt(0) ?? 0;
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

/** A user's own text, as it stands in a message. */
export function quoted(text: string): string {
  return `'${printable(text)}'`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
