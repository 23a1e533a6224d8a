/** Parses a document's text, YAML or JSON, into plain data that remembers its lines. */
import stripJsonComments from 'strip-json-comments';
import {
  type Document,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Pair,
  visit,
  YAMLError,
} from 'yaml';
import { messageOf, printable, quoted, TtyfsError } from '../../base/errors.js';
import { expandAliases } from './aliases.js';
import { compose } from './compose.js';
import { type DocumentKind, folded } from './kind.js';

export const MAX_NESTING = 16;
const KEPT_CHARS = 150;

export type KeyPath = readonly PropertyKey[];

export interface ParsedFile {
  readonly data: unknown;
  /** "FILE:LINE: KEY", for the start of a message. */
  where(path: KeyPath): string;
}

/** YAML reads JSON, but not JSON's comments. Blanking them keeps every line in its place. */
function asYaml(text: string): string {
  return /^\s*(\/[/*]|\{\s*["/])/.test(text) ? stripJsonComments(text) : text;
}

/** A name may be as long as the file. The end stays, since the cure is there. */
function abridged(text: string): string {
  if (text.length <= 2 * KEPT_CHARS) return text;
  return `${text.slice(0, KEPT_CHARS)}...${text.slice(-KEPT_CHARS)}`;
}

function keyOf({ key }: Pair): string | undefined {
  return isScalar(key) ? key.source : undefined;
}

function offsetOf(node: unknown): number {
  return (isNode(node) && node.range?.[0]) || 0;
}

/** The offset of the last key of `path` that the document has. */
function locate(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = offsetOf(node);
  for (const key of path) {
    if (isSeq(node) && typeof key === 'number' && key < node.items.length) {
      node = node.items[key];
      offset = offsetOf(node);
      continue;
    }
    const pairs: Pair[] = isMap(node) ? node.items : [];
    const pair =
      pairs.find((item) => keyOf(item) === key) ??
      pairs.find((item) => folded(keyOf(item) ?? '') === folded(String(key)));
    if (!pair) break;
    offset = offsetOf(pair.key);
    node = pair.value;
  }
  return offset;
}

/** The parser's words, unless the line shows one of the marks of text that was pasted. */
function explainSyntax({ code, message }: YAMLError, line: string): string {
  if (code === 'MULTIPLE_DOCS') return 'a second document starts here; keep one in a file';
  if (code === 'BAD_DQ_ESCAPE')
    return `${printable(message)}; write a regex in single quotes, or \\\\ for a backslash`;
  if (line.includes('\u00a0')) return 'this line has a no-break space; type a plain one';
  if (line.startsWith('```')) return 'this line is a Markdown fence; remove it';
  return `${printable(message)}; correct the YAML or JSON there`;
}

export function parseText(kind: DocumentKind, name: string, original: string): ParsedFile {
  const text = asYaml(original);
  const lines = new LineCounter();
  const at = (offset: number): string => `${printable(name)}:${lines.linePos(offset).line}`;
  function refuse(offset: number, why: string): never {
    throw new TtyfsError(`${at(offset)}: ${abridged(why)}`);
  }

  const document = compose(text, lines, (depth, offset) => {
    if (depth <= MAX_NESTING) return;
    refuse(
      offset,
      `this nests more than ${MAX_NESTING} deep; no ${kind.name} needs so many levels`,
    );
  });
  if (document instanceof YAMLError) {
    const [offset] = document.pos;
    const line = text.split('\n')[lines.linePos(offset).line - 1] ?? '';
    refuse(offset, explainSyntax(document, line));
  }

  visit(document, {
    Map(_, map) {
      const seen = new Set<string | undefined>();
      for (const pair of map.items) {
        const key = keyOf(pair);
        if (key === undefined)
          refuse(offsetOf(pair.key ?? map), 'this key is not a name; give one');
        if (seen.has(key)) refuse(offsetOf(pair.key), `${quoted(key)} is given twice; keep one`);
        seen.add(key);
        for (const value of isSeq(pair.value) ? pair.value.items : [pair.value]) {
          const why = isScalar(value) && kind.keepAsTyped(folded(key), value);
          if (why) refuse(offsetOf(value), why);
        }
      }
    },
    Scalar(_, scalar) {
      if (!scalar.source?.includes('\ufffd')) return;
      refuse(offsetOf(scalar), `${quoted(scalar.source)} is not in UTF-8; save the file as UTF-8`);
    },
  });
  expandAliases(kind, document, (alias, why) => refuse(offsetOf(alias), why));

  const where = (path: KeyPath): string =>
    at(locate(document, path)) + (path.length ? `: ${abridged(printable(path.join('.')))}` : '');
  try {
    return { data: document.toJS(), where };
  } catch (error) {
    return refuse(0, `${printable(messageOf(error))}; correct the file's aliases`);
  }
}
