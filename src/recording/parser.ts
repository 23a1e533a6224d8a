/** Reads a recording from chunks of any size, holding one line at most. */
import { printable, TtyfsError } from '../base/errors.js';
import type { RecordedEvent, RecordingHeader } from './events.js';
import { Fields } from './fields.js';
import { MAX_LINE_BYTES, readEvent, readHeader } from './format.js';
import { LineSplitter } from './line-splitter.js';

/** A byte-order mark, CRLF and blank lines are let pass. Errors read `NAME:LINE: what is wrong`. */
export class RecordingParser {
  /** Set once the first line has been read. */
  header: RecordingHeader | undefined;

  readonly #name: string;
  readonly #lines = new LineSplitter(
    MAX_LINE_BYTES,
    () => new TtyfsError(`the line is longer than ${MAX_LINE_BYTES} bytes; is this a recording?`),
  );
  #lineNumber = 1;

  /** `name` is what errors call the file. */
  constructor(name: string) {
    this.#name = name;
  }

  /** The events that `chunk` completes. Throws `TtyfsError`, after which the parser is spent. */
  push(chunk: Uint8Array): RecordedEvent[] {
    return this.#located(() => {
      const events: RecordedEvent[] = [];
      this.#lines.feed(chunk);
      for (let line; (line = this.#lines.next()) !== undefined; this.#lineNumber++) {
        events.push(...this.#read(line));
      }
      return events;
    });
  }

  /** Due at the end of the input, whose last line needs no newline. */
  end(): RecordedEvent[] {
    return this.#located(() => {
      const events = this.#read(this.#lines.takePartial());
      if (this.header) return events;
      throw new TtyfsError('the file is empty; record with ttyfs sniff PORT --record FILE');
    });
  }

  #read(line: string): RecordedEvent[] {
    const text = line.trim();
    if (text === '') return [];
    const fields = Fields.parse(text);
    if (this.header) return [readEvent(fields)];
    this.header = readHeader(fields);
    return [];
  }

  #located(parse: () => RecordedEvent[]): RecordedEvent[] {
    try {
      return parse();
    } catch (error) {
      if (!(error instanceof TtyfsError)) throw error;
      throw new TtyfsError(`${printable(this.#name)}:${this.#lineNumber}: ${error.message}`);
    }
  }
}
