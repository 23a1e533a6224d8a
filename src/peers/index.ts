/** The far ends that are not ports of the board, by the prefix that names them. */
import type { FarEnd } from './peer.js';

type Parser = (text: string, cwd: string | undefined) => FarEnd;

const FAR_ENDS = new Map<string, { readonly form: string; readonly parse: Parser }>();

/** How each kind is written, for help and errors. */
export const FAR_END_FORMS: readonly string[] = [...FAR_ENDS.values()].map(({ form }) => form);

/**
 * Undefined if no kind has that prefix; `TtyfsError` if the rest is wrong. Paths count from `cwd`.
 */
export function parseFarEnd(text: string, cwd?: string): FarEnd | undefined {
  return FAR_ENDS.get(text.split(':', 1)[0])?.parse(text, cwd);
}
