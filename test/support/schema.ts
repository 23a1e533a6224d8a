// The JSON schema that is published for a kind of document.
import { format, resolveConfig } from 'prettier';
import { z } from 'zod';

/** As the file at `path` should hold it. */
export async function schemaText(schema: z.ZodType, path: string): Promise<string> {
  const json = JSON.stringify(z.toJSONSchema(schema, { target: 'draft-7' }));
  return format(json, { ...(await resolveConfig(path)), parser: 'json' });
}
