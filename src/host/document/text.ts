/** Gets a document's text, in whichever way an editor saved it. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { encodingOf } from '../../base/encoding.js';
import { printable, quoted, TtyfsError } from '../../base/errors.js';
import type { DocumentKind } from './kind.js';

export const MAX_DOCUMENT_BYTES = 256 * 1024;

const CURES: Record<string, string> = {
  ENOENT: 'it does not exist; check its name',
  EISDIR: 'it is a folder; name the file in it',
  EACCES: 'this user may not read it; change its permissions',
};

/** Stops one byte past the limit, since a pipe or a device need not end. */
function readStart(path: string): { bytes: Buffer; isFile: boolean } {
  const fd = openSync(path, 'r');
  try {
    const buffer = Buffer.alloc(MAX_DOCUMENT_BYTES + 1);
    let length = 0;
    let count: number;
    do length += count = readSync(fd, buffer, length, buffer.length - length, null);
    while (count > 0 && length < buffer.length);
    return { bytes: buffer.subarray(0, length), isFile: fstatSync(fd).isFile() };
  } finally {
    closeSync(fd);
  }
}

function refusal({ name }: DocumentKind, path: string, why: string): TtyfsError {
  return new TtyfsError(`cannot read the ${name} ${quoted(path)}: ${why}`);
}

export function readBytes(kind: DocumentKind, path: string): { bytes: Buffer; isFile: boolean } {
  try {
    return readStart(path);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw refusal(kind, path, CURES[code] ?? `${printable(message)}; check its name`);
  }
}

/** Bytes that are not valid become U+FFFD. In a comment they do no harm. */
export function decode(kind: DocumentKind, path: string, bytes: Buffer): string {
  if (bytes.length > MAX_DOCUMENT_BYTES) {
    const limit = `${MAX_DOCUMENT_BYTES / 1024} KiB`;
    throw refusal(kind, path, `it is larger than ${limit}; ${kind.howToShorten}`);
  }
  const encoding = encodingOf(bytes);
  const text = encoding === 'utf-32' ? '\0' : new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0'))
    throw refusal(kind, path, 'it is not text in UTF-8 or UTF-16; save it as UTF-8');
  return text.replace(/\r+\n?/g, (end) => (end.endsWith('\n') ? '\n' : '\n'.repeat(end.length)));
}
