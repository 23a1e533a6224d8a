/**
 * The far ends that are not ports of the board, by the prefix that names them. Each is written
 * `KIND[@SETTINGS]:ARGUMENT`, and its code is loaded only when it is opened.
 */
import { quoted, TtyfsError } from '../base/errors.js';
import type { FarEndPlan, FarEndRequest, FarEnd, FarEndContext } from './far-end.js';
import type { Task } from './plumbing/child/spawn.js';
import { type Address, parseAddress } from './plumbing/net/address.js';
import { parseSettings } from './plumbing/settings.js';

/** Even with every byte escaped, it fits in one argument of a child process. */
const MAX_ARGUMENT_BYTES = 16_384;

type Open = FarEndPlan['open'];

interface Kind {
  /** How its argument is written. */
  readonly form: string;
  /** Undefined if the argument is not of that form. */
  parse(request: FarEndRequest): Open | undefined;
}

function inChild(kind: Task['kind'], form: string): Kind {
  return {
    form,
    parse:
      ({ argument, cwd }) =>
      async (context) =>
        (await import('./plumbing/child/pool.js')).openInChild({ kind, argument, cwd }, context),
  };
}

type OpenAddress = (
  address: Address,
  context: FarEndContext,
  settings: FarEndRequest['settings'],
) => Promise<FarEnd>;

function onNetwork(role: 'dials' | 'listens', load: () => Promise<OpenAddress>): Kind {
  return {
    form: role === 'dials' ? 'HOST:PORT' : '[HOST:]PORT',
    parse({ argument, settings }) {
      const address = parseAddress(argument, role === 'listens');
      return address && (async (context) => (await load())(address, context, settings));
    },
  };
}

const replay: Kind = {
  form: 'FILE',
  parse: (request) => async (context) =>
    (await import('./replay/index.js')).openReplay(request, context),
};

const rules: Kind = {
  form: 'FILE',
  parse: (request) => async (context) =>
    (await import('./rules/index.js')).openRules(request, context),
};

const KINDS = new Map<string, Kind>(
  Object.entries({
    exec: inChild('exec', 'COMMAND'),
    pipe: inChild('pipe', 'COMMAND'),
    pty: inChild('pty', 'LINK'),
    serial: inChild('serial', 'PATH'),
    tcp: onNetwork('dials', async () => (await import('./tcp.js')).openTcp),
    'tcp-listen': onNetwork('listens', async () => (await import('./tcp.js')).openTcpListener),
    rfc2217: onNetwork('dials', async () => (await import('./rfc2217/dial.js')).openRfc2217),
    'rfc2217-listen': onNetwork(
      'listens',
      async () => (await import('./rfc2217/listen.js')).openRfc2217Listener,
    ),
    device: inChild('device', 'MODULE'),
    replay,
    rules,
  }),
);

/** How each kind is written, for help and errors. */
export const FAR_END_FORMS: readonly string[] = [...KINDS].map(
  ([name, { form }]) => `${name}:${form}`,
);

/** A path alone is never opened, since opening a real port may reset what is plugged into it. */
export function barePath(path: string): TtyfsError {
  return new TtyfsError(
    `${quoted(path)} is a path, not a far end; for a real port write ${quoted(`serial:${path}`)}, ` +
      'and for a port of this board its name, such as ttyS1',
  );
}

/**
 * Undefined if no kind has that prefix; `TtyfsError` if the rest is wrong. Paths count from `cwd`.
 */
export function parseFarEnd(text: string, cwd?: string): FarEndPlan | undefined {
  const [, name, settingsText, argument = ''] =
    /^([^@:]*)(?:@([^:]*))?(?::(.*))?$/s.exec(text) ?? [];
  const kind = KINDS.get(name);
  if (!kind) return undefined;
  const settings = settingsText === undefined ? undefined : parseSettings(settingsText);
  if (Buffer.byteLength(argument) > MAX_ARGUMENT_BYTES) {
    throw new TtyfsError(`what follows ${name}: is over ${MAX_ARGUMENT_BYTES} bytes; shorten it`);
  }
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
