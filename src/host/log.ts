/** The log, on standard error. */
import { printable } from '../base/errors.js';
import type { Log } from '../base/log.js';

export interface LogOptions {
  /** Print only what is wrong: no `info`. */
  readonly quiet?: boolean;
  /** Takes each entry, without its last newline, in place of standard error. */
  readonly print?: (entry: string) => void;
}

/** A reader that has stopped costs entries past this, not memory. */
const MAX_UNREAD_BYTES = 1 << 20;

export function printToStderr(entry: string): void {
  if (process.stderr.writableLength < MAX_UNREAD_BYTES) process.stderr.write(`${entry}\n`);
}

export function createLog({ quiet = false, print = printToStderr }: LogOptions = {}): Log {
  const explained = new Set<string>();
  const line = (message: string): void => print(`ttyfs: ${printable(message)}`);
  return {
    info: quiet ? () => undefined : line,
    warn: line,
    once(key, message) {
      if (explained.has(key)) return;
      explained.add(key);
      line(message);
    },
    bug(context, error) {
      const stack = (error instanceof Error && error.stack) || String(error);
      const entry = `ttyfs: a bug in ${context}; please report it: ${stack}`;
      print(entry.split('\n').map(printable).join('\n'));
    },
  };
}
