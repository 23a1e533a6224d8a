/**
 * The far ends that are not ports of the board, by the prefix that names them. Each is written
 * `KIND[@SETTINGS]:ARGUMENT`, and its code is loaded only when it is opened.
 */
import { quoted, TtyfsError } from '../base/errors.js';
import type { LineSettings } from '../hardware/line-format.js';
import type { Task } from './child/spawn.js';
import type { FarEnd } from './peer.js';
import { parseSettings } from './settings.js';

interface Request {
  readonly argument: string;
  readonly cwd: string;
  readonly settings: LineSettings | undefined;
}

interface Kind {
  /** How its argument is written. */
  readonly form: string;
  /** Undefined if the argument is not of that form. */
  parse(request: Request): FarEnd['open'] | undefined;
}

function inChild(kind: Task['kind'], form: string): Kind {
  return {
    form,
    parse:
      ({ argument, cwd }) =>
      async (context) =>
        (await import('./child/spawn.js')).openInChild({ kind, argument, cwd }, context),
  };
}

const KINDS = new Map<string, Kind>([['device', inChild('device', 'MODULE')]]);

/** How each kind is written, for help and errors. */
export const FAR_END_FORMS: readonly string[] = [...KINDS].map(
  ([name, { form }]) => `${name}:${form}`,
);

/**
 * Undefined if no kind has that prefix; `TtyfsError` if the rest is wrong. Paths count from `cwd`.
 */
export function parseFarEnd(text: string, cwd?: string): FarEnd | undefined {
  const [, name, settingsText, argument = ''] =
    /^([^@:]*)(?:@([^:]*))?(?::(.*))?$/s.exec(text) ?? [];
  const kind = KINDS.get(name);
  if (!kind) return undefined;
  const settings = settingsText === undefined ? undefined : parseSettings(settingsText);
  const usable = argument.trim() !== '' && !argument.includes('\0');
  const open = usable && kind.parse({ argument, cwd: cwd ?? process.cwd(), settings });
  if (!open) throw new TtyfsError(`${quoted(text)} is not a far end; write ${name}:${kind.form}`);
  return {
    text,
    open(context) {
      context.enter(() => context.uart.setSettings(settings));
      return open(context);
    },
  };
}
