/** How a rules file spells bytes, and how a report shows them. */

/**
 * YAML reads "\xe9" and "é" as the same character, but one is a byte and the other is text. Such a
 * byte is therefore carried as half of a surrogate pair, which no text holds.
 */
const MARKED_BYTE = /([\udc80-\udcff])/u;

/** Takes and gives the source of a text in double quotes. */
export function markBytes(source: string): string {
  return source.replace(/\\(?:x([89a-fA-F][\da-fA-F])|.)/gs, (escape, digits?: string) =>
    digits ? `\\udc${digits}` : escape,
  );
}

export function bytesOfText(text: string): Buffer {
  const parts = text.split(MARKED_BYTE);
  return Buffer.concat(
    parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) & 0xff) : Buffer.from(part))),
  );
}

export function bytesOfHex(hex: string): Buffer {
  return Buffer.from(hex.replace(/0x|[^\da-f]/gi, ''), 'hex');
}

export const SHOWN_BYTES = 48;

/** As they would be written in a rule. `count` is how many there are, if these are only the first. */
export function showBytes(bytes: readonly number[], count = bytes.length): string {
  const shown = Buffer.from(bytes.slice(0, SHOWN_BYTES));
  const text = shown.toString('latin1');
  const spelled = /^[ -~\r\n\t]*$/.test(text)
    ? JSON.stringify(text)
    : `{ hex: ${shown.toString('hex').replace(/..(?!$)/g, '$& ')} }`;
  return count > shown.length ? `${spelled}...` : spelled;
}
