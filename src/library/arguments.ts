/** Checks what a caller passes, since JavaScript has no compiler to do it. */
import { inspect } from 'node:util';
import { printable, quoted, TtyfsError } from '../base/errors.js';

export type Shape = Readonly<Record<string, readonly string[]>>;

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

export function refusal(name: string, value: unknown, valid: string): TtyfsError {
  const shown = inspect(value, { depth: 0, breakLength: Infinity, maxStringLength: 80 });
  return new TtyfsError(`${name} cannot be ${printable(shown)}; give ${valid}`);
}

export function checkType(name: string, value: unknown, types: readonly string[]): void {
  if (types.includes(typeOf(value))) return;
  const valid = types.map((type) => `${type === 'object' ? 'an' : 'a'} ${type}`);
  throw refusal(name, value, valid.join(' or '));
}

/** Refuses unknown keys and wrong types. Returns a copy without the keys that are undefined. */
export function checkOptions<Options extends object>(options: Options, shape: Shape): Options {
  checkType('the options', options, ['object']);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [key, value] of given) {
    if (!Object.hasOwn(shape, key)) {
      const valid = Object.keys(shape).join(', ');
      throw new TtyfsError(`${quoted(key)} is not an option here; give any of ${valid}`);
    }
    checkType(key, value, shape[key]);
  }
  return Object.fromEntries(given) as Options;
}

export function checkDuration(name: string, value: number): void {
  if (!Number.isFinite(value) || value < 0) throw refusal(name, value, 'milliseconds, from 0 up');
}
