/** Reads a recording from chunks of any size, holding one line at most. */
import { printable, TtyfsError } from '../base/errors.js';
import type { RecordedEvent, RecordingHeader } from './events.js';
import { Fields, NotJson } from './fields.js';
import { HOW_TO_RECORD, MAX_LINE_BYTES, readEvent, readHeader } from './format.js';
import { LineSplitter } from './line-splitter.js';
import { Utf8Stream } from './utf8-stream.js';

/**
 * UTF-16, a byte-order mark, CRLF and blank lines are let pass. Errors are `TtyfsError`s that read
 * `NAME:LINE: what is wrong`, and the parser is spent after one.
 */
export class RecordingParser {
  /** Set once the first line has been read. */
  header: RecordingHeader | undefined;

  readonly #name: string;
  readonly #utf8 = new Utf8Stream();
  readonly #lines = new LineSplitter(
    MAX_LINE_BYTES,
    () => new TtyfsError(`the line is longer than ${MAX_LINE_BYTES} bytes; is this a recording?`),
  );
  #lineNumber = 1;
  /** A line that only begins as JSON. If no other follows, the recording was cut short there. */
  #unfinished: { lineNumber: number; error: NotJson } | undefined;

  /** `name` is what errors call the file. */
  constructor(name: string) {
    this.#name = name;
  }

  /** The events that `chunk` completes. */
  push(chunk: Uint8Array): RecordedEvent[] {
    return this.#located(() => this.#readLines(this.#utf8.convert(chunk)));
  }

  /** Due at the end of the input, whose last line needs no newline. */
  end(): RecordedEvent[] {
    return this.#located(() => {
      const events = this.#readLines(this.#utf8.convert(new Uint8Array(0), true));
      events.push(...this.#read(this.#lines.takePartial()));
      if (this.#unfinished) {
        const cure = this.header ? 'remove that line to use the rest' : 'record it again';
        throw new TtyfsError(`the recording is cut short in the middle of this line; ${cure}`);
      }
      if (this.header) return events;
      throw new TtyfsError(`the file is empty; ${HOW_TO_RECORD}`);
    });
  }

  #readLines(bytes: Uint8Array): RecordedEvent[] {
    const events: RecordedEvent[] = [];
    this.#lines.feed(bytes);
    for (let line; (line = this.#lines.next()) !== undefined; this.#lineNumber++) {
      events.push(...this.#read(line));
    }
    return events;
  }

  #read(line: string): RecordedEvent[] {
    const text = line.trim();
    if (text === '') return [];
    if (this.#unfinished) throw this.#unfinished.error;
    let fields: Fields;
    try {
      fields = Fields.parse(text);
    } catch (error) {
      const closed = text.split('{').length <= text.split('}').length;
      if (!(error instanceof NotJson) || !text.startsWith('{') || closed) throw error;
      this.#unfinished = { lineNumber: this.#lineNumber, error };
      return [];
    }
    if (this.header) return [readEvent(fields)];
    this.header = readHeader(fields);
    return [];
  }

  #located(parse: () => RecordedEvent[]): RecordedEvent[] {
    try {
      return parse();
    } catch (error) {
      if (!(error instanceof TtyfsError)) throw error;
      const lineNumber = this.#unfinished?.lineNumber ?? this.#lineNumber;
      throw new TtyfsError(`${printable(this.#name)}:${lineNumber}: ${error.message}`);
    }
  }
}
