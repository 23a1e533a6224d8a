/** Reads a far end's file. A child answers with a line of JSON and then the content. */
import { access, constants, readFile, readlink, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { quoted, TtyfsError } from '../../../base/errors.js';
import type { FileJob } from './job.js';
import { absolutePath, causeOf, checkOutside } from './owner.js';

/** Linux: MAXSYMLINKS. */
const MAX_LINKS = 40;

export type FileAnswer = { size: number } | { error: string };

/** Follows links a name at a time, and so stops short of the mount, which its server may not touch. */
async function checkWay(job: FileJob, path: string): Promise<void> {
  const names = path.split('/');
  let reached = '/';
  for (let links = 0; names.length > 0 && links <= MAX_LINKS;) {
    const next = join(reached, names.shift()!);
    checkOutside(job, path, next);
    const target = await readlink(next).catch(() => undefined);
    if (target === undefined) {
      reached = next;
    } else {
      links++;
      names.unshift(...target.split('/'));
      if (target.startsWith('/')) reached = '/';
    }
  }
}

function sizeText(bytes: number): string {
  return bytes < 2 ** 20 ? `${bytes / 1024} KiB` : `${bytes / 2 ** 20} MiB`;
}

/** With this process's rights. */
export async function readJobFile(job: FileJob): Promise<Buffer> {
  const { wanted } = job;
  const path = absolutePath(job);
  const refusal = (cause: string, cure = wanted.cure): TtyfsError =>
    new TtyfsError(`cannot read ${quoted(path)} (${cause}); ${cure}`);
  try {
    await checkWay(job, path);
    const stats = await stat(path);
    if (!stats.isFile()) throw refusal('not a regular file');
    await access(path, constants.R_OK);
    // A port of another mount is an empty file that has no end.
    if (stats.size === 0) return Buffer.alloc(0);
    if (stats.size <= wanted.maxBytes) return await readFile(path);
    throw refusal(`larger than ${sizeText(wanted.maxBytes)}`, wanted.howToShorten);
  } catch (error) {
    throw error instanceof TtyfsError ? error : refusal(causeOf(error));
  }
}

export async function answerWithFile(job: FileJob): Promise<Buffer> {
  const line = (answer: FileAnswer): Buffer => Buffer.from(`${JSON.stringify(answer)}\n`);
  try {
    const content = await readJobFile(job);
    return Buffer.concat([line({ size: content.length }), content]);
  } catch (error) {
    return line({ error: causeOf(error) });
  }
}
