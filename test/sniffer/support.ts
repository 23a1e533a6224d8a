/** Reads what a sniffer has recorded. */
import { readFileSync } from 'node:fs';
import { RecordingParser } from '../../src/recording/parser.js';

export function eventsIn(path: string) {
  const parser = new RecordingParser(path);
  return [...parser.push(readFileSync(path)), ...parser.end()];
}

export const dataOf = (events, direction) =>
  Buffer.concat(
    events.flatMap((e) => (e.type === 'data' && e.direction === direction ? e.bytes : [])),
  );
