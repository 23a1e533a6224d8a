/** `rules:FILE`: a device with no code, which runs inside the server. */
import { parseDocument } from '../../host/document/index.js';
import { MAX_DOCUMENT_BYTES } from '../../host/document/text.js';
import type { FarEnd, FarEndContext, FarEndRequest } from '../far-end.js';
import { readAsOwner } from '../plumbing/read-as-owner.js';
import { RulesDevice } from './device.js';
import { RULES_FILE } from './kind.js';
import { type Script, scriptOf } from './script.js';

/** A board often has many devices from one file. */
let latest: { name: string; bytes: Buffer; script: Promise<Script> } | undefined;

function scriptIn(name: string, bytes: Buffer): Promise<Script> {
  if (latest?.name !== name || !latest.bytes.equals(bytes)) {
    const { content, file } = parseDocument(RULES_FILE, name, bytes);
    latest = { name, bytes, script: scriptOf(content, file) };
  }
  return latest.script;
}

export async function openRules(request: FarEndRequest, context: FarEndContext): Promise<FarEnd> {
  const bytes = await readAsOwner(request, context, {
    cure: 'give a file of rules in YAML or JSON',
    maxBytes: MAX_DOCUMENT_BYTES,
    howToShorten: RULES_FILE.howToShorten,
  });
  const script = await scriptIn(request.argument, bytes);
  for (const warning of script.warnings) context.log.once(warning, warning);
  return new RulesDevice(script, context);
}
