/** `replay:FILE`: the device's side of a recording. */
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { RecordedEvent } from '../../recording/events.js';
import { RecordingParser } from '../../recording/parser.js';
import type { FarEndRequest, FarEnd, FarEndContext } from '../far-end.js';
import type { FileAnswer } from '../plumbing/child/file.js';
import { spawnChild } from '../plumbing/child/spawn.js';
import { Player } from './player.js';
import { scriptOf } from './script.js';

/** The other ports get a turn after so much parsing. */
const PARSE_BYTES = 64 * 1024;

async function readAsOwner(
  { argument, cwd }: FarEndRequest,
  context: FarEndContext,
): Promise<Buffer> {
  const child = spawnChild({ kind: 'file', argument, cwd }, context);
  const all = await buffer(child.stream).catch(() => Buffer.alloc(0));
  const ending = await child.reap();
  const content = all.subarray(all.indexOf('\n') + 1);
  const head = all.toString('utf8', 0, all.length - content.length);
  const answer = head ? (JSON.parse(head) as FileAnswer) : { size: NaN };
  if ('error' in answer) throw new TtyfsError(answer.error);
  if (answer.size === content.length) return content;
  throw new TtyfsError(`cannot read ${quoted(argument)} (${ending}); try again`);
}

async function parse(name: string, content: Buffer): Promise<RecordedEvent[]> {
  const parser = new RecordingParser(name);
  const events: RecordedEvent[] = [];
  for (let start = 0; start < content.length; start += PARSE_BYTES) {
    events.push(...parser.push(content.subarray(start, start + PARSE_BYTES)));
    await nextTurn();
  }
  events.push(...parser.end());
  if (!events.some(({ type }) => type === 'gap')) return events;
  throw new TtyfsError(
    `${quoted(name)} has a gap where the sniffer fell behind; record it again at a lower --speed`,
  );
}

export async function openReplay(request: FarEndRequest, context: FarEndContext): Promise<FarEnd> {
  const events = await parse(request.argument, await readAsOwner(request, context));
  return new Player(scriptOf(events), context, request.settings);
}
