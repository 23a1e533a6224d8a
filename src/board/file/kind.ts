/** A board file as a kind of document, with the values that YAML would misread. */
import type { Scalar } from 'yaml';
import type { DocumentKind } from '../../host/document/kind.js';
import { BOARD_FILE_VERSION, type BoardFile, boardFileSchema } from './schema.js';

/**
 * Parsers disagree on 0660, so a mode is taken as it was typed, in octal like chmod's. A bare
 * number that may be a mode in decimal, such as 420, stays a number and is refused.
 */
function keepModeAsTyped(scalar: Scalar): void {
  const digits = /^(?:0o?|(?=[67]))([0-7]{3})$/.exec(scalar.source ?? '')?.[1];
  if (digits) scalar.value = digits;
}

export const BOARD_FILE: DocumentKind<BoardFile> = {
  name: 'board file',
  version: BOARD_FILE_VERSION,
  schema: boardFileSchema,
  howToShorten: "put what ports share under 'defaults'",
  keepAsTyped(key, scalar) {
    if (key === 'mode') keepModeAsTyped(scalar);
    // A serial number such as 0001 is text.
    if (['serial', 'manufacturer', 'product'].includes(key) && typeof scalar.value === 'number')
      scalar.value = scalar.source;
  },
};
