/** Reads the keys of parsed JSON by type. A wrong one is refused with its name and valid values. */
import { quoted, TtyfsError } from '../base/errors.js';

const SHOWN_CHARACTERS = 40;

function shown(value: unknown): string {
  if (typeof value === 'object') return value === null ? 'null' : 'a list or object';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return quoted(text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export class NotJson extends TtyfsError {}

export class Fields {
  readonly #object: Record<string, unknown>;

  constructor(value: unknown) {
    if (!isObject(value)) throw new TtyfsError('this is not a JSON object');
    this.#object = value;
  }

  static parse(text: string): Fields {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      throw new NotJson('this is not JSON; each line must be one whole JSON object');
    }
    return new Fields(value);
  }

  has(key: string): boolean {
    return this.#object[key] !== undefined;
  }

  unchecked(key: string): unknown {
    return this.#object[key];
  }

  get<T>(key: string, valid: string, test: (value: unknown) => value is T): T {
    const value = this.#object[key];
    if (test(value)) return value;
    const found = value === undefined ? 'missing' : shown(value);
    throw new TtyfsError(`"${key}" is ${found}; it must be ${valid}`);
  }

  text(key: string): string {
    return this.get(key, 'a string', (value) => typeof value === 'string');
  }

  boolean(key: string): boolean {
    return this.get(key, 'true or false', (value) => typeof value === 'boolean');
  }

  /** A finite number that is not negative. */
  amount(key: string): number {
    return this.get(
      key,
      'a number, 0 or more',
      (value): value is number => typeof value === 'number' && value >= 0 && value < Infinity,
    );
  }

  oneOf<const T>(key: string, choices: readonly T[]): T {
    const valid = `one of ${choices.join(', ')}`;
    return this.get(key, valid, (value): value is T => choices.includes(value as T));
  }

  listOf<const T>(key: string, choices: readonly T[]): T[] {
    return this.get(
      key,
      `a list of any of ${choices.join(', ')}`,
      (value): value is T[] => Array.isArray(value) && value.every((x) => choices.includes(x as T)),
    );
  }

  object(key: string): Fields {
    return new Fields(this.get(key, 'an object', isObject));
  }
}
