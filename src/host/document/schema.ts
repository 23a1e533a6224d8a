/** The parts that the schema of a document is made of. */
import { z } from 'zod';

/** Every rule's `error` is the valid values, in words that can follow "give". */
export function wholeNumber(
  min: number,
  max: number,
  error = `a whole number from ${min} to ${max}`,
): z.ZodInt {
  return z.int({ error }).min(min, { error }).max(max, { error });
}

export function oneOf<const T extends readonly (string | number)[]>(
  ...values: T
): z.ZodLiteral<T[number]> {
  const error = `${values.slice(0, -1).join(', ')} or ${values.at(-1)}`;
  return z.literal(values, { error });
}

export function mapping<T extends z.ZodRawShape>(shape: T): z.ZodObject<T, z.core.$strict> {
  const keys = Object.keys(shape).filter((key) => key !== '$schema');
  return z.strictObject(shape, {
    error: ({ code }) =>
      `${code === 'unrecognized_keys' ? 'one of' : 'a mapping with any of'} ${keys.join(', ')}`,
  });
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
): { $schema: z.ZodOptional<z.ZodString>; version: z.ZodLiteral<V> } {
  return {
    $schema: optional(z.string({ error: 'a path or URL' }), 'Where an editor finds this schema.'),
    version: z
      .literal(version, { error: `${version}, which is what this ttyfs reads` })
      .meta({ description: 'The version of this format.' }),
  };
}
