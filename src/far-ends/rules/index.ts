/** `rules:FILE`: a device with no code, which runs inside the server. */
import { parseDocument } from '../../host/document/index.js';
import { MAX_DOCUMENT_BYTES } from '../../host/document/text.js';
import type { FarEnd, FarEndContext, FarEndRequest } from '../far-end.js';
import { readAsOwner } from '../plumbing/read-as-owner.js';
import { RulesDevice } from './device.js';
import { RULES_FILE } from './kind.js';
import { scriptOf } from './script.js';

export async function openRules(request: FarEndRequest, context: FarEndContext): Promise<FarEnd> {
  const bytes = await readAsOwner(request, context, {
    cure: 'give a file of rules in YAML or JSON',
    maxBytes: MAX_DOCUMENT_BYTES,
    howToShorten: RULES_FILE.howToShorten,
  });
  const { content, file } = parseDocument(RULES_FILE, request.argument, bytes);
  const script = await scriptOf(content, file);
  for (const warning of script.warnings) context.log.once(warning, warning);
  return new RulesDevice(script, context);
}
