/** Runs the YAML package's stages up to the first fault. Left alone, it makes an Error of each. */
import {
  Composer,
  type CST,
  type Document,
  Lexer,
  type LineCounter,
  Parser,
  type YAMLError,
  YAMLParseError,
} from 'yaml';

type OnError = (source: unknown, code: string, message: string, warning?: boolean) => void;

/** `onNesting` sees the depth before the composer does, which recurses. */
function* tokensOf(
  text: string,
  lines: LineCounter,
  onNesting: (depth: number, offset: number) => void,
): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    onNesting(parser.stack.filter((token) => 'items' in token).length, parser.offset);
  }
  yield* parser.end();
}

/** Keeps one warning, and throws at the first error. The package has no option for that. */
function stopAtFirstError(composer: Composer): void {
  const hooks = composer as unknown as { onError: OnError };
  const record = hooks.onError;
  let warned = false;
  hooks.onError = (source, code, message, warning) => {
    if (!warning || !warned) record(source, code, message, warning);
    if (!warning) throw new Error(message);
    warned = true;
  };
}

/** The text's one document, or else its first fault. */
export function compose(
  text: string,
  lines: LineCounter,
  onNesting: (depth: number, offset: number) => void,
): Document | YAMLError {
  const tokens: CST.Token[] = [];
  let begun = false;
  let second: YAMLError | undefined;
  for (const token of tokensOf(text, lines, onNesting)) {
    if (token.type === 'document' && begun) {
      second = new YAMLParseError([token.offset, token.offset], 'MULTIPLE_DOCS', '');
      break;
    }
    tokens.push(token);
    begun ||= token.type === 'document';
    if (token.type === 'error' || (token.type === 'doc-end' && !begun)) break;
  }

  const composer = new Composer({
    merge: true,
    keepSourceTokens: true,
    // The package's own check for repeated keys takes quadratic time.
    uniqueKeys: false,
    logLevel: 'error',
  });
  stopAtFirstError(composer);
  try {
    const [document] = composer.compose(tokens, true, text.length);
    return document.errors.at(0) ?? second ?? document.warnings.at(0) ?? document;
  } catch (error) {
    const fault = composer.streamInfo().errors.at(0);
    if (!fault) throw error;
    return fault;
  }
}
