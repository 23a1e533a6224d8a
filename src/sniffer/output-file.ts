/** A file that `sniff` writes. It never takes the place of data. */
import { closeSync, constants, fstatSync, openSync, unlinkSync, writeFileSync } from 'node:fs';
import { messageOf, quoted, TtyfsError } from '../base/errors.js';

const { O_WRONLY, O_CREAT, O_EXCL, O_NOCTTY } = constants;

export class OutputFile {
  readonly #path: string;
  readonly #fd: number;
  readonly #created: boolean;

  /** An empty file, as from mktemp, and a FIFO will do as well as a new name. */
  constructor(path: string) {
    this.#path = path;
    [this.#fd, this.#created] = this.#attempt(() => {
      try {
        return [openSync(path, O_WRONLY | O_CREAT | O_EXCL), true];
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
        return [openSync(path, O_WRONLY | O_NOCTTY), false];
      }
    });
    const file = fstatSync(this.#fd);
    if (file.size > 0 || file.isBlockDevice()) {
      this.close();
      throw new TtyfsError(`${quoted(path)} exists already; remove it, or give another name`);
    }
  }

  isSameAs(other: OutputFile): boolean {
    const [a, b] = [fstatSync(this.#fd), fstatSync(other.#fd)];
    return a.dev === b.dev && a.ino === b.ino;
  }

  write(text: string): void {
    if (text !== '') this.#attempt(() => writeFileSync(this.#fd, text));
  }

  close(): void {
    this.#attempt(() => closeSync(this.#fd));
  }

  /** For a command that is refused before it has written: leaves things as they were. */
  discard(): void {
    this.close();
    if (this.#created) unlinkSync(this.#path);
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
