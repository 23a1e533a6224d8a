/** What sets one kind of document, such as a board file, apart from another. */
import type { Scalar } from 'yaml';
import type { z } from 'zod';

export interface DocumentKind<T = unknown> {
  /** Such as "board file". */
  readonly name: string;
  readonly version: number;
  /** Made with the helpers of schema.ts. */
  readonly schema: z.ZodType<T>;
  /** How to make a file that is past a limit smaller. */
  readonly howToShorten: string;
  /**
   * Sees the value of each key, or each item if it is a list, and may put back what YAML's reading
   * of it has lost. `key` is `folded`. It returns the fault and its cure if the value is refused.
   */
  keepAsTyped(key: string, scalar: Scalar): string | void;
}

/** What is the same in every spelling of a key, such as dataBits, DataBits and data_bits. */
export function folded(key: string): string {
  return key.toLowerCase().replace(/[-_ ]/g, '');
}
