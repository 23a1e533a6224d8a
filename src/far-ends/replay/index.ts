/** `replay:FILE`: the device's side of a recording. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { RecordedEvent } from '../../recording/events.js';
import { RecordingParser } from '../../recording/parser.js';
import type { FarEndRequest, FarEnd, FarEndContext } from '../far-end.js';
import { readAsOwner } from '../plumbing/read-as-owner.js';
import { Player } from './player.js';
import { scriptOf } from './script.js';

/** The other ports get a turn after so much parsing. */
const PARSE_BYTES = 64 * 1024;

const RECORDING = {
  cure: 'give a file from ttyfs run --record',
  maxBytes: 32 * 2 ** 20,
  howToShorten: 'record a shorter exchange',
};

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
  const events = await parse(request.argument, await readAsOwner(request, context, RECORDING));
  return new Player(scriptOf(events), context, request.settings);
}
