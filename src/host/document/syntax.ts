/** Parses a document's text, YAML or JSON, into plain data that remembers its lines. */
import stripJsonComments from 'strip-json-comments';
import {
  type Document,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Pair,
  parseDocument,
  Parser,
  visit,
  type YAMLError,
} from 'yaml';
import { messageOf, printable, quoted, TtyfsError } from '../../base/errors.js';
import { type DocumentKind, folded } from './kind.js';

export const MAX_NESTING = 16;
const MAX_ALIASES = 1024;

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

/** Where the text first nests too deeply. This comes before the parse, which recurses. */
function tooDeepAt(text: string, lines: LineCounter): number | undefined {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    if (parser.stack.filter((token) => 'items' in token).length > MAX_NESTING) return parser.offset;
  }
  return undefined;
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
    throw new TtyfsError(`${at(offset)}: ${why}`);
  }

  const deep = tooDeepAt(text, lines);
  if (deep !== undefined)
    refuse(deep, `this nests more than ${MAX_NESTING} deep; no ${kind.name} needs so many levels`);
  // The package's own check for repeated keys takes quadratic time.
  const document = parseDocument(text, {
    merge: true,
    keepSourceTokens: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'error',
  });
  const fault = document.errors.at(0) ?? document.warnings.at(0);
  if (fault) {
    const line = text.split('\n')[lines.linePos(fault.pos[0]).line - 1] ?? '';
    refuse(fault.pos[0], explainSyntax(fault, line));
  }

  const anchors = new Set<string | undefined>();
  visit(document, { Value: (_, { anchor }) => void anchors.add(anchor) });
  let aliases = 0;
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
    Alias(_, alias) {
      const offset = offsetOf(alias);
      if (!anchors.has(alias.source))
        refuse(offset, `the alias ${quoted(alias.source)} has no anchor; add one`);
      if (++aliases > MAX_ALIASES)
        refuse(offset, `more than ${MAX_ALIASES} aliases; ${kind.howToShorten}`);
    },
  });

  const where = (path: KeyPath): string =>
    at(locate(document, path)) + (path.length ? `: ${printable(path.join('.'))}` : '');
  try {
    return { data: document.toJS({ maxAliasCount: MAX_ALIASES }), where };
  } catch (error) {
    return refuse(0, `${printable(messageOf(error))}; correct the file's aliases`);
  }
}
