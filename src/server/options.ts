/** Turns the options of `mount` and `run` into what a server is started with. */
import { quoted, TtyfsError } from '../base/errors.js';
import { WordedError } from '../base/words.js';
import type { BoardDescription } from '../board/description.js';
import { type BoardOptions, describeBoard } from '../board/options.js';
import { expandHome } from '../host/paths.js';
import type { RecordRequest } from '../sniffer/recorder-job.js';

/** The first is the default. */
export const TRANSPORTS = ['direct', 'cuse', 'fuse-native'] as const;
export const TRANSPORT_CHOICES = `${TRANSPORTS.slice(0, -1).join(', ')} or ${TRANSPORTS.at(-1)}`;
export type TransportName = (typeof TRANSPORTS)[number];

export interface ServerOptions extends BoardOptions {
  /** The path of a board file. */
  readonly board?: string;
  readonly transport?: string;
  /** Each is PORT=FILE. */
  readonly record?: readonly string[];
}

export interface ServerPlan {
  readonly description: BoardDescription;
  readonly transport: TransportName;
  readonly recordings?: readonly RecordRequest[];
}

function recordRequest(text: string): RecordRequest {
  const [, port, path] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (path) return { port, path, cwd: path.startsWith('/') ? '/' : process.cwd() };
  throw new TtyfsError(
    `--record ${quoted(text)} is not PORT=FILE; write it as in --record ttyS0=call.jsonl`,
  );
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
  const rest = { transport, recordings: options.record?.map(recordRequest) };
  if (options.board === undefined) return { description: describeBoard(options), ...rest };
  const { readBoardFile } = await import('../board/file/index.js');
  return {
    description: describeBoard(options, readBoardFile(expandHome(options.board))),
    ...rest,
  };
}
