/**
 * Turns a regular expression into a pattern. re2js parses and compiles it. Its own matchers want
 * the whole input, and so would start again at each byte that arrives. What is read here is its
 * compiled program, which is why package.json names an exact version.
 */
import { RE2JS, RE2JSSyntaxException } from 're2js';
import { messageOf, printable, quoted, TtyfsError } from '../../base/errors.js';
import { bytesOfText } from './bytes.js';
import { type Node, type Pattern, reachable } from './pattern.js';

interface Instruction {
  readonly op: number;
  readonly out: number;
  readonly arg: number;
  matchRune(rune: number): boolean;
}

const MAX_GROUPS = 32;

const OP = { ALT: 1, ALT_MATCH: 2, CAPTURE: 3, EMPTY_WIDTH: 4, FAIL: 5, MATCH: 6, NOP: 7 };
const EMPTY = { BEGIN: 1 | 4, WORD_BOUNDARY: 16 | 32 };

export interface Regex extends Pattern {
  /** One byte costs at most so many steps. */
  readonly size: number;
  /** It can match, and yet take more bytes, as `\d+` does. */
  readonly openEnded: boolean;
}

const QUOTE_ESCAPE_CLASS_OR_CHAR =
  /\\Q.*?(?:\\E|$)|\\[ -~]|\[\^?\]?(?:\\.|\[:\^?\w+:\]|[^\]])*\]?|[^\p{ASCII}]/gsu;

/** The same expression, with one character for each byte. */
function overBytes(source: string): string {
  return source.replace(QUOTE_ESCAPE_CLASS_OR_CHAR, (part) => {
    const bytes = bytesOfText(part).toString('latin1');
    if (bytes.length === part.length || part.startsWith('\\')) return bytes;
    if (!part.startsWith('[')) return `(?:${bytes})`;
    throw new TtyfsError(
      `${quoted(part)} takes one byte, but has a character of several; write a choice as (a|b)`,
    );
  });
}

function compile(source: string): RE2JS {
  try {
    return RE2JS.compile(source, RE2JS.DOTALL | RE2JS.DISABLE_UNICODE_GROUPS);
  } catch (error) {
    const why = error instanceof RE2JSSyntaxException ? error.getDescription() : messageOf(error);
    throw new TtyfsError(
      `${printable(why)}; give a pattern in RE2's syntax, which has no lookaround or backreferences`,
    );
  }
}

function nodeOf(instruction: Instruction, nodes: readonly Node[]): Node {
  const { op, out, arg } = instruction;
  const next = nodes[out];
  switch (op) {
    case OP.ALT:
    case OP.ALT_MATCH:
      return { type: 'fork', ways: [next, nodes[arg]] };
    case OP.CAPTURE:
      return { type: 'mark', slot: arg, next };
    case OP.EMPTY_WIDTH:
      if (arg & EMPTY.WORD_BOUNDARY)
        throw new TtyfsError('\\b and \\B look at a byte that has not come; match that byte');
      // Whatever has come so far ends here, so `$` always holds.
      return arg & EMPTY.BEGIN ? { type: 'start', next } : { type: 'fork', ways: [next] };
    case OP.FAIL:
      return { type: 'fork', ways: [] };
    case OP.MATCH:
      return { type: 'match' };
    case OP.NOP:
      return { type: 'fork', ways: [next] };
    default:
      return { type: 'byte', accepts: (byte) => instruction.matchRune(byte), next };
  }
}

/** Throws `TtyfsError`, also if its size would be over `maxSize`. */
export function regexPattern(source: string, maxSize: number): Regex {
  const regex = compile(overBytes(source));
  const { inst, start } = regex.re2().prog as { inst: Instruction[]; start: number };
  if (inst.length > maxSize)
    throw new TtyfsError("the file's patterns are too large; write + or * for counts like {1000}");
  if (regex.groupCount() > MAX_GROUPS)
    throw new TtyfsError(`this has over ${MAX_GROUPS} groups; write (?:...) for those not sent`);
  const nodes = inst.map(() => ({}) as Node);
  inst.forEach((instruction, pc) => Object.assign(nodes[pc], nodeOf(instruction, nodes)));

  const leadsTo = (from: Node, ...types: Node['type'][]): boolean => {
    const found = reachable(from);
    return types.every((wanted) => found.some(({ type }) => type === wanted));
  };
  if (leadsTo(nodes[start], 'match'))
    throw new TtyfsError('this matches before any byte has come; add what ends the request');
  const numbered = Array.from({ length: regex.groupCount() + 1 }, (_, n) => [`${n}`, n] as const);
  return {
    first: nodes[start],
    groups: new Map([...numbered, ...Object.entries(regex.namedGroups())]),
    size: inst.length,
    openEnded: nodes.some((node) => node.type === 'byte' && leadsTo(node.next, 'match', 'byte')),
  };
}
