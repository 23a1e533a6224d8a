/** Reads a document that people write, in YAML or JSON, and names the line of each mistake. */
import type { z } from 'zod';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { DocumentKind } from './kind.js';
import { type KeyPath, type ParsedFile, parseText } from './syntax.js';
import { decode } from './text.js';

const MAX_SHOWN_CHARS = 60;

function shown(value: unknown): string {
  if (value === null) return 'an empty value';
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a mapping';
  if (typeof value !== 'string') return `${value as number | boolean}`;
  return `the text ${quoted(value.length > MAX_SHOWN_CHARS ? `${value.slice(0, MAX_SHOWN_CHARS)}...` : value)}`;
}

/** The place, the fault and the valid values. */
function explain(file: ParsedFile, issue: z.core.$ZodIssue, within: KeyPath = []): string {
  const path = [...within, ...issue.path];
  if (issue.code === 'invalid_union') {
    // Of several forms, the one whose fault lies inside the value is the one that was meant.
    const inner = issue.errors.flat().find((each) => each.path.length > 0);
    if (inner) return explain(file, inner, path);
  }
  if (issue.code === 'unrecognized_keys') {
    return `${file.where([...path, issue.keys[0]])}: unknown key; give ${issue.message}`;
  }
  if (issue.code === 'invalid_key') {
    return `${file.where(path)}: unknown key; give ${issue.issues[0].message}`;
  }
  const fault = issue.input === undefined ? 'missing' : `${shown(issue.input)} is not valid`;
  return `${file.where(path)}: ${fault}; give ${issue.message}`;
}

/** `file` gives the places for the mistakes that the schema cannot see. */
export function parseDocument<T>(
  kind: DocumentKind<T>,
  path: string,
  bytes: Buffer,
): { content: T; file: ParsedFile } {
  const file = parseText(kind, path, decode(kind, path, bytes));
  if (file.data === null) {
    const cure = `begin it with 'version: ${kind.version}'`;
    throw new TtyfsError(`${file.where([])}: the file is empty; ${cure}`);
  }
  // Only the first mistake is shown, and a long list could have a hundred thousand.
  const options = { reportInput: true, abortEarly: true };
  const { data, error } = kind.schema.safeParse(file.data, options);
  if (error) throw new TtyfsError(explain(file, error.issues[0]));
  return { content: data, file };
}
