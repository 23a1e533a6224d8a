/** A rules file as a kind of document, with the values that YAML would misread. */
import { CST, type Scalar } from 'yaml';
import type { DocumentKind } from '../../host/document/kind.js';
import { markBytes } from './bytes.js';
import { RULES_FILE_VERSION, type RulesFile, rulesFileSchema } from './schema.js';

const TEXT_KEYS = ['when', 'send', 'replies'];
const PATTERN_KEYS = ['hex', 'regex'];
const STATE_KEYS = ['start', 'state', 'goto'];

function keepAsTyped(key: string, scalar: Scalar): string | undefined {
  if (![...TEXT_KEYS, ...PATTERN_KEYS, ...STATE_KEYS].includes(key)) return;
  // Such as 21.50, 00 and 1e03.
  if (['number', 'boolean'].includes(typeof scalar.value)) scalar.value = scalar.source;
  if (STATE_KEYS.includes(key)) return;
  const token = scalar.srcToken;
  if (token?.type === 'double-quoted-scalar') {
    scalar.value = CST.resolveAsScalar({ ...token, source: markBytes(token.source) }).value;
    return;
  }
  const escape = /\\([rnt0]|x[\da-fA-F]{2})/.exec(scalar.source ?? '')?.[0];
  if (!escape || PATTERN_KEYS.includes(key)) return;
  return `${escape} is an escape only in double quotes; put the text in them, with \\\\ for a backslash`;
}

export const RULES_FILE: DocumentKind<RulesFile> = {
  name: 'rules file',
  version: RULES_FILE_VERSION,
  schema: rulesFileSchema,
  howToShorten: 'write so large a device as a program',
  keepAsTyped,
};
