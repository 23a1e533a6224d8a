import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TtyfsError } from '../../src/base/errors.js';
import { eventLine, headerLine, MAX_LINE_BYTES } from '../../src/recording/format.js';
import { RecordingParser } from '../../src/recording/parser.js';
import { anyEvent } from './support.js';

const sample = readFileSync(new URL('fixtures/version-1.jsonl', import.meta.url));
const header = { port: 'ttyS0', started: '2026-01-01T12:00:00.000Z' };
const seed = 4;

function parse(...chunks: (string | Uint8Array)[]) {
  const parser = new RecordingParser('a.jsonl');
  const events = [...chunks.flatMap((chunk) => parser.push(Buffer.from(chunk))), ...parser.end()];
  return { header: parser.header, events };
}

function outcome(...chunks: Uint8Array[]) {
  try {
    return parse(...chunks);
  } catch (error) {
    if (error instanceof TtyfsError) return error.message;
    throw error;
  }
}

describe('a recording', () => {
  it('of version 1 is read, and written again byte for byte', () => {
    const read = parse(sample);
    expect(read.header).toEqual(header);
    expect(read.events[5]).toEqual({
      timeNs: 5_125_000,
      type: 'data',
      direction: 'tx',
      startNs: 2_000_000,
      bytes: new Uint8Array([0x41, 0x54, 0x0d]),
    });
    expect(headerLine(header) + read.events.map(eventLine).join('')).toBe(sample.toString());
  });

  it('gives back any events, wherever its bytes are split', () => {
    const property = fc.property(fc.array(anyEvent, { maxLength: 4 }), (events) => {
      const file = Buffer.from(headerLine(header) + events.map(eventLine).join(''));
      expect(parse(...Array.from(file, (byte) => Uint8Array.of(byte))).events).toEqual(events);
      for (let at = 0; at <= file.length; at++) {
        expect(parse(file.subarray(0, at), file.subarray(at))).toEqual({ header, events });
      }
    });
    fc.assert(property, { seed, numRuns: 30 });
  });

  it('that is damaged is read or refused in one line, the same wherever it is split', () => {
    const place = fc.nat(sample.length - 1);
    const damage = fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 3 });
    const property = fc.property(damage, place, (changes, at) => {
      const file = Buffer.from(sample);
      for (const [index, byte] of changes) file[index] = byte;
      const whole = outcome(file);
      if (typeof whole === 'string') expect(whole).toMatch(/^a\.jsonl:\d+: \P{Cc}+$/u);
      expect(outcome(file.subarray(0, at), file.subarray(at))).toEqual(whole);
    });
    fc.assert(property, { seed, numRuns: 500 });
  });

  it('reads the same with a byte-order mark, CRLF, blank lines and no last newline', () => {
    const text = `\ufeff${sample.toString().trimEnd().replaceAll('\n', '\r\n\r\n')}`;
    expect(parse(text)).toEqual(parse(sample));
  });

  it.each(['\ufeff', ''])('reads the same in UTF-16, after the mark %j', (mark) => {
    const little = Buffer.from(mark + sample.toString(), 'utf16le');
    for (const file of [little, Buffer.from(little).swap16()]) {
      expect(parse(...Array.from(file, (byte) => Uint8Array.of(byte)))).toEqual(parse(sample));
    }
  });

  it('is named as cut short, wherever in a line the cut is', () => {
    const text = sample.toString();
    for (let end = 1; end < text.length; end++) {
      if (text[end] === '\n' || text[end - 1] === '\n') continue;
      const cut = text.slice(0, end);
      const message = `a.jsonl:${cut.split('\n').length}: the recording is cut short`;
      expect(() => parse(cut, end % 2 ? '' : '\n')).toThrow(message);
    }
  });

  const first = headerLine(header);
  const data = '{"timeNs":1,"type":"data","direction":"tx"';
  it.each([
    ['', 'a.jsonl:1: the file is empty'],
    ['hello\n', 'a.jsonl:1: this is not JSON'],
    ['{"a":1}\n', 'a.jsonl:1: this is not a recording'],
    [first.replace(':1,', ':2,'), 'this is version 2, and this ttyfs reads 1; upgrade ttyfs'],
    [`${first}${data}\n{}`, 'a.jsonl:2: this is not JSON'],
    [`${first}\n[]`, 'a.jsonl:3: this is not a JSON object'],
    [`${first}{"timeNs":0,"type":"\\u001b"}`, `"type" is '\\x1b'; it must be one of data,`],
    [`${first}{"timeNs":-1,"type":"end"}`, `"timeNs" is '-1'; it must be a number, 0 or more`],
    [`${first}${data},"startNs":0,"hex":"4"}`, `"hex" is '4'; it must be pairs of hex digits`],
    [`${first}${data},"startNs":2,"hex":"41"}`, '"startNs" is after "timeNs"'],
    [`${first}${data}}`, 'a.jsonl:2: "startNs" is missing'],
  ])('is refused with place and cause: %#', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it('is refused as soon as a line passes the limit', () => {
    const parser = new RecordingParser('a.jsonl');
    parser.push(Buffer.alloc(MAX_LINE_BYTES, 'x'));
    expect(() => parser.push(Buffer.from('x'))).toThrow('a.jsonl:1: the line is longer than');
  });
});
