/** Turns the options of `mount` and `run` into what a server is started with. */
import { quoted } from '../base/errors.js';
import { WordedError } from '../base/words.js';
import type { BoardDescription } from '../board/description.js';
import { type BoardOptions, describeBoard } from '../board/options.js';
import { expandHome } from '../host/paths.js';

/** The first is the default. */
export const TRANSPORTS = ['direct', 'cuse', 'fuse-native'] as const;
export const TRANSPORT_CHOICES = `${TRANSPORTS.slice(0, -1).join(', ')} or ${TRANSPORTS.at(-1)}`;
export type TransportName = (typeof TRANSPORTS)[number];

export interface ServerOptions extends BoardOptions {
  /** The path of a board file. */
  readonly board?: string;
  readonly transport?: string;
}

export interface ServerPlan {
  readonly description: BoardDescription;
  readonly transport: TransportName;
}

/** Use it as `startServer({ dir, log, ...(await planServer(options)) })`. */
export async function planServer(options: ServerOptions): Promise<ServerPlan> {
  const wanted = options.transport ?? TRANSPORTS[0];
  const transport = TRANSPORTS.find((name) => name === wanted);
  if (!transport) {
    throw new WordedError(
      (words) =>
        `${words.option('transport')} ${quoted(wanted)} is unknown; give ${TRANSPORT_CHOICES}`,
    );
  }
  if (options.board === undefined) return { description: describeBoard(options), transport };
  const { readBoardFile } = await import('../board/file/index.js');
  return {
    description: describeBoard(options, readBoardFile(expandHome(options.board))),
    transport,
  };
}
