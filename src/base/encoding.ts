/** Tells how an editor or a shell has saved a text. */

/** So many of a text's first bytes tell its encoding. */
export const TELLING_BYTES = 4;

/** By the byte-order mark, else by where the zero byte of the first character is, as YAML has it. */
export function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const hex = (byte: number): string => byte.toString(16).padStart(2, '0');
  const start = Array.from(bytes.subarray(0, TELLING_BYTES), hex).join('');
  if (/^(0000|(fffe|..00)0000)/.test(start)) return 'utf-32';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  return /^(feff|00)/.test(start) ? 'utf-16be' : 'utf-8';
}
