/** Reads a far end's file with the owner's rights. Only a server under sudo needs a child for it. */
import { buffer } from 'node:stream/consumers';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { FarEndContext, FarEndRequest } from '../far-end.js';
import { type FileAnswer, readJobFile } from './child/file.js';
import type { WantedFile } from './child/job.js';

export async function readAsOwner(
  { argument, cwd }: FarEndRequest,
  context: FarEndContext,
  wanted: WantedFile,
): Promise<Buffer> {
  const { owner, mountDir } = context;
  const task = { kind: 'file', argument, cwd, wanted } as const;
  if (process.geteuid?.() === owner.uid) return readJobFile({ ...task, owner, mountDir });

  const child = (await import('./child/spawn.js')).spawnChild(task, context);
  const all = await buffer(child.stream).catch(() => Buffer.alloc(0));
  const ending = await child.reap();
  const content = all.subarray(all.indexOf('\n') + 1);
  const head = all.toString('utf8', 0, all.length - content.length);
  const answer = head ? (JSON.parse(head) as FileAnswer) : { size: NaN };
  if ('error' in answer) throw new TtyfsError(answer.error);
  if (answer.size === content.length) return content;
  throw new TtyfsError(`cannot read ${quoted(argument)} (${ending}); try again`);
}
