/** The commands and the library have their own words for the same things, and errors use the right ones. */
import { TtyfsError } from './errors.js';

export interface Words {
  readonly name: 'commands' | 'library';
  /** Such as "--ports". */
  option(name: string): string;
  /** Such as "'ttyfs probe ttyS0'". */
  action(verb: string, port?: string): string;
}

export const COMMAND_WORDS: Words = {
  name: 'commands',
  option: (name) => `--${name}`,
  action: (verb, port) => `'ttyfs ${port ? `${verb} ${port}` : verb}'`,
};

export const LIBRARY_WORDS: Words = {
  name: 'library',
  option: (name) => `the option ${name}`,
  action: (verb, port) => `board.${verb}(${port ? `'${port}'` : ''})`,
};

let spoken = LIBRARY_WORDS;

/** The words of this process's user. The `ttyfs` program sets them as it starts. */
export const ownWords = (): Words => spoken;
export const speak = (words: Words): void => void (spoken = words);

/** A refusal that names an option or an action. A server may have to say it in a client's words. */
export class WordedError extends TtyfsError {
  readonly #say: (words: Words) => string;

  constructor(say: (words: Words) => string) {
    super(say(spoken));
    this.#say = say;
  }

  in(words: Words): string {
    return this.#say(words);
  }
}
