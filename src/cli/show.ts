/** `ttyfs show`: prints a recording as the sniffer would, or turns it into a waveform or a picture. */
import { createReadStream } from 'node:fs';
import type { Command } from 'commander';
import { printable, quoted, TtyfsError } from '../base/errors.js';
import { causeOf } from '../far-ends/plumbing/child/owner.js';
import { createLog } from '../host/log.js';
import type { RecordedEvent } from '../recording/events.js';
import { HOW_TO_RECORD } from '../recording/format.js';
import { RecordingParser } from '../recording/parser.js';
import { convert, type Conversions } from '../sniffer/convert.js';
import { Screen } from '../sniffer/screen.js';

async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === '-' ? process.stdin : createReadStream(path);
  } catch (error) {
    throw new TtyfsError(`cannot read ${quoted(path)} (${causeOf(error)}); ${HOW_TO_RECORD}`);
  }
}

async function* batchesOf(path: string, parser: RecordingParser): AsyncGenerator<RecordedEvent[]> {
  for await (const chunk of chunksOf(path)) yield parser.push(chunk);
  yield parser.end();
}

async function show(path: string, conversions: Conversions): Promise<void> {
  const name = path === '-' ? 'standard input' : path;
  const parser = new RecordingParser(name);
  const converting = conversions.vcd !== undefined || conversions.svg !== undefined;
  const kept: RecordedEvent[][] = [];
  let readerLeft = false;
  let last: RecordedEvent | undefined;
  const screen = converting ? undefined : new Screen(() => (readerLeft = true));
  // Ctrl-C reaches a whole pipeline. The first lets the sniffer before this one say its last.
  if (path === '-' && !process.stdin.isTTY) process.once('SIGINT', () => undefined);
  for await (const events of batchesOf(path, parser)) {
    last = events.at(-1) ?? last;
    if (screen) await screen.show(events);
    else kept.push(events);
    if (readerLeft) return;
  }
  if (converting && parser.header) convert(parser.header, kept.flat(), conversions);
  if (last?.type === 'end') return;
  createLog().warn(`${printable(name)} has no "end" event, so it was trimmed or cut short`);
}

export function define(command: Command): void {
  command
    .argument('<FILE>', 'a recording, or - for standard input')
    .option('--svg <FILE>', 'draw it as a picture, and print nothing')
    .option('--vcd <FILE>', 'write its waveform for PulseView or GTKWave, and print nothing')
    .addHelpText('after', '\nWith --svg or --vcd, a FILE of - is standard output.')
    .action(show);
}
