/** A file that a sniffer or `show` writes. It never takes the place of data. */
import { closeSync, constants, fstatSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { messageOf, quoted, TtyfsError } from '../base/errors.js';

const { O_WRONLY, O_CREAT, O_EXCL, O_NOCTTY } = constants;

export const STANDARD_OUTPUT = '-';
/** How long to wait when a pipe that another process has made non-blocking is full. */
const FULL_PIPE_MS = 2;

export class OutputFile {
  /** Whoever read standard output has left, as `head` does. That is no failure. */
  readerLeft = false;

  readonly #path: string;
  readonly #fd: number;
  readonly #created: boolean;

  /** An empty file, as from mktemp, and a FIFO will do as well as a new name. */
  constructor(path: string) {
    this.#path = path;
    [this.#fd, this.#created] = this.#attempt(() => {
      if (path === STANDARD_OUTPUT) return [1, false];
      try {
        return [openSync(path, O_WRONLY | O_CREAT | O_EXCL), true];
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
        return [openSync(path, O_WRONLY | O_NOCTTY), false];
      }
    });
    const file = fstatSync(this.#fd);
    if (path !== STANDARD_OUTPUT && (file.size > 0 || file.isBlockDevice())) {
      this.close();
      throw new TtyfsError(`${quoted(path)} exists already; remove it, or give another name`);
    }
  }

  isSameAs(other: OutputFile): boolean {
    const [a, b] = [fstatSync(this.#fd), fstatSync(other.#fd)];
    return a.dev === b.dev && a.ino === b.ino;
  }

  write(text: string): void {
    let rest = Buffer.from(text);
    while (rest.length > 0 && !this.readerLeft) {
      rest = rest.subarray(this.#attempt(() => this.#writeSome(rest)));
    }
  }

  close(): void {
    if (this.#path !== STANDARD_OUTPUT) this.#attempt(() => closeSync(this.#fd));
  }

  /** For a command that is refused before it has written: leaves things as they were. */
  discard(): void {
    this.close();
    if (this.#created) unlinkSync(this.#path);
  }

  #writeSome(bytes: Buffer): number {
    try {
      return writeSync(this.#fd, bytes);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EPIPE' && this.#path === STANDARD_OUTPUT) this.readerLeft = true;
      else if (code !== 'EAGAIN') throw error;
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, FULL_PIPE_MS);
      return 0;
    }
  }

  #attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      const cause = messageOf(error).replace(/^\w+: ([^,]*),.*/s, '$1');
      throw new TtyfsError(`cannot write ${quoted(this.#path)} (${cause}); give another place`);
    }
  }
}

/** Opens the file of each option that is given, or leaves things as they were. */
export function openOutputs<Option extends string>(
  paths: Record<Option, string | undefined>,
): Partial<Record<Option, OutputFile>> {
  const files = new Map<string, OutputFile>();
  try {
    for (const [option, path] of Object.entries<string | undefined>(paths)) {
      if (path === undefined) continue;
      const file = new OutputFile(path);
      const twin = [...files].find(([, other]) => other.isSameAs(file));
      files.set(option, file);
      if (!twin) continue;
      throw new TtyfsError(`--${twin[0]} and --${option} name the same file; give each its own`);
    }
  } catch (error) {
    for (const file of files.values()) file.discard();
    throw error;
  }
  return Object.fromEntries(files) as Partial<Record<Option, OutputFile>>;
}
