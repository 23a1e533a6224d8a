/** The parts that the schema of a document is made of. */
import { z } from 'zod';
import { folded } from './kind.js';

/** `rule`, which also takes a number that is written in quotes. */
export function numeric<T>(rule: z.ZodType<T>): z.ZodType<T> {
  const isNumber = (value: unknown): boolean =>
    typeof value === 'string' && /^\d+(\.\d+)?$/.test(value);
  return z.preprocess((value) => (isNumber(value) ? Number(value) : value), rule);
}

/** Gives each key the spelling that it has among `keys`. */
function respelled(value: unknown, keys: string[]): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const given = new Set(Object.keys(value));
  const entries = Object.entries(value).map(([key, each]: [string, unknown]) => {
    const known = keys.find((name) => folded(name) === folded(key));
    // One that is given in two spellings stays, and is refused.
    if (known === undefined || given.has(known)) return [key, each];
    given.add(known);
    return [known, each];
  });
  return Object.fromEntries(entries);
}

/** Every rule's `error` is the valid values, in words that can follow "give". */
export function wholeNumber(
  min: number,
  max: number,
  error = `a whole number from ${min} to ${max}`,
): z.ZodType<number> {
  return numeric(z.int({ error }).min(min, { error }).max(max, { error }));
}

export function oneOf<const T extends readonly (string | number)[]>(
  ...values: T
): z.ZodType<T[number]> {
  const error = `${values.slice(0, -1).join(', ')} or ${values.at(-1)}`;
  return numeric(z.literal(values, { error }));
}

export function mapping<T extends z.ZodRawShape>(
  shape: T,
): z.ZodType<z.output<z.ZodObject<T, z.core.$strict>>> {
  const keys = Object.keys(shape).filter((key) => key !== '$schema');
  const rule = z.strictObject(shape, {
    error: ({ code }) =>
      `${code === 'unrecognized_keys' ? 'one of' : 'a mapping with any of'} ${keys.join(', ')}`,
  });
  return z.preprocess((value) => respelled(value, keys), rule);
}

export function optional<T extends z.ZodType>(
  rule: T,
  description: string,
  fallback?: unknown,
): z.ZodOptional<T> {
  return rule
    .optional()
    .meta({ description, ...(fallback !== undefined && { default: fallback }) });
}

/** The keys that every document has. */
export function header<const V extends number>(
  version: V,
): { $schema: z.ZodOptional<z.ZodString>; version: z.ZodType<V> } {
  return {
    $schema: optional(z.string({ error: 'a path or URL' }), 'Where an editor finds this schema.'),
    version: numeric(
      z.literal(version, { error: `${version}, which is what this ttyfs reads` }),
    ).meta({ description: 'The version of this format.' }),
  };
}
