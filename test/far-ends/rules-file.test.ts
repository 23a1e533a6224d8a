/** How a rules file is read, and how its requests are found. */
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TtyfsError } from '../../src/base/errors.js';
import { RULES_FILE } from '../../src/far-ends/rules/kind.js';
import { Matcher, MAX_REQUEST_BYTES } from '../../src/far-ends/rules/matcher.js';
import { regexPattern } from '../../src/far-ends/rules/regex.js';
import { rulesFileSchema } from '../../src/far-ends/rules/schema.js';
import { requestRules, scriptOf } from '../../src/far-ends/rules/script.js';
import { parseDocument } from '../../src/host/document/index.js';
import { ROOT } from '../support/mount.js';
import { schemaText } from '../support/schema.js';

const r = String.raw;
const withRules = (...rules) => `version: 1\nrules:\n${rules.map((x) => `  - ${x}\n`).join('')}`;

async function read(text) {
  const { content, file } = parseDocument(RULES_FILE, 'f', Buffer.from(text));
  return scriptOf(content, file);
}

async function refusal(text) {
  try {
    await read(text);
  } catch (error) {
    if (error instanceof TtyfsError) return error.message;
    throw error;
  }
  return 'accepted';
}

/** Each request as its rule's number and its groups, and the bytes that matched nothing. */
function find(rules, input, groups = 1) {
  const unmatched = [];
  const matcher = new Matcher((byte) => unmatched.push(byte));
  matcher.setRules(rules);
  const found = [];
  for (const byte of Buffer.from(input, 'latin1')) {
    const match = matcher.push(byte);
    const group = (_, n) => Buffer.from(match.group(n)).toString('latin1');
    if (match) found.push([rules.indexOf(match.rule), ...Array.from({ length: groups }, group)]);
  }
  return { found, unmatched: Buffer.from(unmatched).toString('latin1'), matcher };
}

async function findWith(whens, input, groups = 1) {
  const { rules } = await read(withRules(...whens.map((when) => `when: ${when}`)));
  return find(requestRules(rules, 'start'), input, groups);
}

test('the published schema is the one that is enforced', async () => {
  const path = join(ROOT, 'schema/rules-1.schema.json');
  await expect(await schemaText(rulesFileSchema, path)).toMatchFileSnapshot(path);
});

test.each([
  ['{ hex: 01 03 }', '0103'],
  ['{ hex: 00 }', '00'],
  ['{ hex: 0010 }', '0010'],
  ['{ HEX: 1e03 }', '1e03'],
  ['{ hex: 0x10 }', '10'],
  ['{ hex: "0x01, 0xFF" }', '01ff'],
  ['{ hex: de:ad }', 'dead'],
  [r`{ hex: '\x01\xff' }`, '01ff'],
  [r`{ hex: "\\x01" }`, '01'],
  [r`"\xff\x00\xe9"`, 'ff00e9'],
  ['é', 'c3a9'],
  [r`"é\xe9\u00e9"`, 'c3a9e9c3a9'],
  [r`"\\xff"`, '5c786666'],
  [r`"💀\x80"`, 'f09f928080'],
  ['21.50', '32312e3530'],
  ['True', '54727565'],
  ['$1', '2431'],
])('%s is the bytes %s, wherever it stands', async (text, hex) => {
  const { rules } = await read(
    withRules(`{ when: ${text}, send: ${text} }`, `{ onOpen: true, replies: [${text}] }`),
  );
  for (const { replies } of rules)
    expect(Buffer.concat(replies[0].parts as Buffer[]).toString('hex')).toBe(hex);
  const request = Buffer.from(hex, 'hex').toString('latin1');
  expect(find([rules[0]], request).found).toEqual([[0, request]]);
});

test('JSON with comments, other spellings of keys and numbers in quotes are read', async () => {
  const { rules } = await read(
    '// a\n{"Version": "1", "rules": [{"when": "a", "Send": "b", "after_ms": "2.5"}]}',
  );
  expect(rules[0].replies).toEqual([{ parts: [Buffer.from('b')], afterNs: 2.5e6 }]);
});

// prettier-ignore
test.each([
  ['{ when: a, sned: b }', 'rules.1.sned: unknown key; give one of when, onOpen,'],
  ['{ send: b }', 'rules.1: nothing sets this rule off'],
  ['{ when: a, everyMs: 5 }', "rules.1.everyMs: this does not go with 'when'"],
  ['{ everyMs: 5, afterMs: 5 }', "rules.1.afterMs: this does not go with 'everyMs'"],
  ['{ everyMs: 0 }', 'rules.1.everyMs: 0 is not valid; give a number of milliseconds from 1'],
  ['{ when: "" }', "rules.1.when: the text '' is not valid; give text in double quotes"],
  ['{ when: {} }', 'rules.1.when: this is empty'],
  ['{ when: { regexp: a } }', 'rules.1.when.regexp: unknown key; give one of hex, regex'],
  ['{ when: { hex: 1 3 } }', "rules.1.when.hex: the text '1 3' is not valid; give two hex digits"],
  ['{ when: a, send: { hex: 123 } }', "rules.1.send.hex: the text '123' is not valid"],
  ['{ when: a, send: [b, c] }', "rules.1.send: a list is not valid; give text in double quotes or { hex: ... }; a list of them goes under 'replies'"],
  ['{ when: a, send: b, replies: [c] }', "rules.1.replies: this does not go with 'send'"],
  ['{ when: a, replies: [{ pins: { dtr: true } }] }', 'rules.1.replies.0.pins.dtr: unknown key; give one of cts, dsr, dcd, ri'],
  [r`{ when: 'AT\r' }`, r`\r is an escape only in double quotes`],
  [r`{ when: { regex: "\d" } }`, r`Invalid escape sequence \d; write a regex in single quotes`],
  ['{ when: a, state: onlin }', "rules.1.state: the device never enters 'onlin'"],
  ["{ when: { regex: '(a' } }", 'rules.1.when.regex: missing closing )'],
  [r`{ when: { regex: '(a)\1' } }`, 'rules.1.when.regex: invalid escape sequence'],
  ["{ when: { regex: 'a*' } }", 'rules.1.when.regex: this matches before any byte'],
  [r`{ when: { regex: 'a\b' } }`, r`rules.1.when.regex: \b and \B look at`],
  ["{ when: { regex: '[éa]' } }", "rules.1.when.regex: '[éa]' takes one byte"],
  [`{ when: { regex: '${'.{1000}'.repeat(5)}' } }`, "rules.1.when.regex: the file's patterns are too large"],
  ["{ when: { regex: '(a)' }, send: $2 }", 'rules.1.send: the regex has no group $2'],
])('refuses %s', async (rule, message) => {
  expect(await refusal(withRules('when: z', rule))).toContain(`f:4: ${message}`);
});

test('warns of a regex with no end, and of a rule that another hides', async () => {
  const { warnings } = await read(
    withRules(
      r`when: { regex: 'SET \d+' }`,
      r`when: { regex: 'GET .*\r' }`,
      'when: AT',
      'when: ATI',
      '{ when: X, state: start }',
      'when: X',
    ),
  );
  expect(warnings).toEqual([
    expect.stringContaining('f:3: rules.0.when.regex: this matches as soon as it can'),
    expect.stringContaining('f:6: rules.3.when: rules.2 takes this request first'),
  ]);
});

test('a damaged file is read, or refused in one line', async () => {
  const text = withRules(
    r`{ when: { regex: '(?P<n>\d+)[^a]\r' }, send: "$1\xff", goto: b }`,
    '{ everyMs: 5, state: [b], replies: [a, { hex: 00 }, { pins: { ri: true } }] }',
  );
  const junk = fc.string({ unit: fc.constantFrom(...'\n :-[]{}(),*|\\\'"$0é'), maxLength: 3 });
  const damaged = fc.asyncProperty(fc.nat(text.length), fc.nat(4), junk, async (at, cut, put) => {
    expect(await refusal(text.slice(0, at) + put + text.slice(at + cut))).toMatch(
      /^(accepted|f:\d+: \P{Cc}+)$/u,
    );
  });
  await fc.assert(damaged, { seed: 1, numRuns: 100 });
});

describe('matching', () => {
  test('of requests that end together, the longest wins, and then the first in the file', async () => {
    const { found } = await findWith([r`"AT\r"`, r`{ regex: '.*\r' }`], 'AT\rCAT\r');
    expect(found).toEqual([
      [0, 'AT\r'],
      [1, 'CAT\r'],
    ]);
  });

  test.each([
    [r`\d+`, '42', ['4', '2'], ''],
    [r`^A$`, 'AAxA\rA', ['A', 'A', 'A'], 'xA\r'],
    [r`\x01.{2}\xff`, '\x01\n\xe9\xff', ['\x01\n\xe9\xff'], ''],
    [r`(?i)até+\r`, 'At\xc3\xa9\xc3\xa9\r', ['At\xc3\xa9\xc3\xa9\r'], ''],
  ])('%s in %j', async (regex, input, requests, unmatched) => {
    const found = requests.map((request) => [0, request]);
    expect(await findWith([`{ regex: '${regex}' }`], input)).toMatchObject({ found, unmatched });
  });

  test("finds what JavaScript's own engine finds in the shortest input that has a match", () => {
    const atom = fc.constantFrom('a', 'b', '.', '[ab]', '[^a]', '(?:a|bc)', '(?:ab|a)');
    const piece = fc.tuple(atom, fc.constantFrom('', '', '*', '+', '?', '*?', '{2}'));
    const part = fc.array(piece, { minLength: 1, maxLength: 3 }).map((all) => all.flat().join(''));
    const input = fc.string({ unit: fc.constantFrom(...'abc'), maxLength: 24, size: 'max' });
    const agrees = fc.property(part, part, input, (one, two, text) => {
      const source = `(${one})(${two})`;
      fc.pre(!new RegExp(source).test(''));
      const expected = [];
      for (let start = 0, end = 1; end <= text.length; end++) {
        const match = new RegExp(`${source}$`).exec(text.slice(start, end));
        if (!match) continue;
        expected.push([0, ...match]);
        start = end;
      }
      expect(find([{ pattern: regexPattern(source, 1000) }], text, 3).found).toEqual(expected);
    });
    fc.assert(agrees, { seed: 1, numRuns: 300 });
  });

  test('a flood costs a few steps a byte and bounded memory, whatever would backtrack', async () => {
    const count = 5 * MAX_REQUEST_BYTES + 100;
    const { matcher, unmatched } = await findWith(
      ["{ regex: '(a+)+(a|aa)*b' }"],
      'a'.repeat(count),
    );
    expect(matcher.steps).toBeLessThan(50 * count);
    expect(matcher.partial.length).toBeLessThan(MAX_REQUEST_BYTES);
    expect(unmatched.length + matcher.partial.length).toBe(count);
  });

  test('the longest request is matched whole', async () => {
    const request = `<${'x'.repeat(MAX_REQUEST_BYTES - 2)}>`;
    const result = await findWith(["{ regex: '<.*>' }"], `ab${request}`);
    expect(result).toMatchObject({ found: [[0, request]], unmatched: 'ab' });
  });
});
