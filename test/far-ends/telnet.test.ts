import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Options } from '../../src/far-ends/rfc2217/options.js';
import {
  escapeData,
  MalformedTelnet,
  negotiation,
  subnegotiation,
  TELNET,
  TelnetParser,
} from '../../src/far-ends/rfc2217/telnet.js';

const { IAC, SB, SE, WILL, WONT, DO, DONT } = TELNET;
const NOP = 241;

/** One entry for each byte of data, so that the way it was cut up does not show. */
function parse(chunks) {
  const seen = [];
  const parser = new TelnetParser({
    data: (bytes) => seen.push(bytes),
    break: () => seen.push('break'),
    negotiation: (verb, option) => seen.push({ verb, option }),
    subnegotiation: (option, parameters) => seen.push({ option, parameters: [...parameters] }),
  });
  try {
    for (const chunk of chunks) parser.push(Buffer.from(chunk));
  } catch (error) {
    if (!(error instanceof MalformedTelnet)) throw error;
    seen.push(error.message);
  }
  return seen.flatMap((entry) => (Buffer.isBuffer(entry) ? [...entry] : entry));
}

function expectAtEverySplit(bytes, expected) {
  const wanted = JSON.stringify(expected);
  expect(parse([...bytes].map((byte) => [byte]))).toEqual(expected);
  for (let at = 0; at <= bytes.length; at++) {
    expect(JSON.stringify(parse([bytes.slice(0, at), bytes.slice(at)]))).toBe(wanted);
  }
}

const byte = fc.oneof(fc.nat(255), fc.constantFrom(IAC, IAC, SB, SE, WILL, DONT, 0, 13));
const bytes = fc.array(byte, { maxLength: 8 });

describe('the telnet parser', () => {
  test('reads back whatever is written, split at every byte', () => {
    const item = fc.oneof(
      bytes.map((data) => ({ wire: escapeData(Uint8Array.from(data)), seen: data })),
      fc.tuple(fc.constantFrom(WILL, WONT, DO, DONT), byte).map(([verb, option]) => ({
        wire: negotiation(verb, option),
        seen: [{ verb, option }],
      })),
      fc.tuple(byte, bytes).map(([option, parameters]) => ({
        wire: subnegotiation(option, parameters),
        seen: [{ option, parameters }],
      })),
      fc.constant({ wire: [IAC, NOP], seen: [] }),
      fc.constant({ wire: [IAC, TELNET.BRK], seen: ['break'] }),
    );
    const property = fc.property(fc.array(item, { maxLength: 8 }), (items) => {
      const wire = items.flatMap(({ wire }) => [...wire]);
      expectAtEverySplit(
        wire,
        items.flatMap(({ seen }) => seen),
      );
    });
    fc.assert(property, { seed: 854, numRuns: 200 });
  });

  test('makes the same of any bytes, wherever they are split', () => {
    const junk = fc.array(byte, { maxLength: 40, size: 'max' });
    const property = fc.property(junk, (wire) => expectAtEverySplit(wire, parse([wire])));
    fc.assert(property, { seed: 855, numRuns: 300 });
  });

  test('knows the bytes of the RFC', () => {
    expect([...subnegotiation(44, [1, 0, 0, 255, 0])]).toEqual([
      255, 250, 44, 1, 0, 0, 255, 255, 0, 255, 240,
    ]);
    expect(parse([[65, 255, 255, 255, 253, 44, 13, 0]])).toEqual([
      65,
      255,
      { verb: DO, option: 44 },
      13,
      0,
    ]);
  });

  test.each([
    [[IAC, 65], 'IAC and then 65'],
    [[IAC, SE], 'IAC and then 240'],
    [[IAC, SB, IAC, SE], 'a subnegotiation of no option'],
    [[IAC, SB, 44, IAC, WILL], 'IAC and then 251 inside a subnegotiation'],
    [[IAC, SB, ...Array(1025).fill(1)], 'a subnegotiation of over 1024 bytes'],
  ])('passes on the data before malformed input %#', (wire, message) => {
    expect(parse([[7, ...wire, 8]])).toEqual([7, `malformed telnet: ${message}`]);
  });
});

test('options: only a change is answered, and what is unknown is declined', () => {
  const sent = [];
  const options = new Options((bytes) => sent.push([...bytes.subarray(1)]));
  const answer = (verb, option) => (options.receive(verb, option), sent.splice(0));
  options.ask(WILL, 0);
  expect(sent.splice(0)).toEqual([[WILL, 0]]);
  expect([answer(DO, 0), answer(DO, 0)]).toEqual([[], []]);
  expect([answer(DONT, 0), answer(DONT, 0)]).toEqual([[[WONT, 0]], []]);
  expect([answer(WILL, 3), answer(WILL, 3)]).toEqual([[[DO, 3]], []]);
  expect([answer(DO, 1), answer(WILL, 24), answer(WONT, 24)]).toEqual([
    [[WONT, 1]],
    [[DONT, 24]],
    [],
  ]);
});
