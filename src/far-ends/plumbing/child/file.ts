/** Reads a file for the server, as the owner. The answer is a line of JSON and then the content. */
import { readFileSync, statSync } from 'node:fs';
import { quoted, TtyfsError } from '../../../base/errors.js';
import type { Job } from './job.js';
import { causeOf, jobPath } from './owner.js';

const MAX_FILE_MIB = 32;

export type FileAnswer = { size: number } | { error: string };

function readJobFile(job: Job): Buffer {
  const path = jobPath(job);
  const refusal = (cause: string, cure = 'give a file from ttyfs sniff --record'): TtyfsError =>
    new TtyfsError(`cannot read ${quoted(path)} (${cause}); ${cure}`);
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw refusal('not a regular file');
    if (stats.size <= MAX_FILE_MIB * 2 ** 20) return readFileSync(path);
    throw refusal(`larger than ${MAX_FILE_MIB} MiB`, 'record a shorter exchange');
  } catch (error) {
    throw error instanceof TtyfsError ? error : refusal(causeOf(error));
  }
}

export function answerWithFile(job: Job): Buffer {
  const line = (answer: FileAnswer): Buffer => Buffer.from(`${JSON.stringify(answer)}\n`);
  try {
    const content = readJobFile(job);
    return Buffer.concat([line({ size: content.length }), content]);
  } catch (error) {
    return line({ error: causeOf(error) });
  }
}
