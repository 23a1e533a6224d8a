/** The requests of the control interface, one row each. A row reads all its keys before it acts. */
import type { Socket } from 'node:net';
import { isAbsolute } from 'node:path';
import { TtyfsError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Board } from '../../board/board.js';
import { inject } from '../../board/inject.js';
import { boardStatus } from '../../board/status.js';
import { nameProcess } from '../../host/processes.js';
import type { Gate } from '../../linux/kernel/kernel.js';
import type { Fields } from '../../recording/fields.js';
import { nodesSettled, nodeStream } from './node-watch.js';
import { PROTOCOL, type RequestName, type ResultOf, type Stream } from './protocol.js';

export interface ControlHost {
  readonly board: Board;
  readonly gate: Gate;
  readonly log: Log;
  /** Ends the server, which closes the control in its turn. */
  stop(): unknown;
  /** Waits as an orderly end does, without ending. */
  drain(): Promise<void>;
}

interface Outcome<Result> {
  readonly result?: Result;
  readonly stream?: Stream;
}

type Row<Result> = (
  request: Fields,
  host: ControlHost,
  socket: Socket,
) => Outcome<Result> | void | Promise<Outcome<Result> | void>;

const isAbsolutePath = (value: unknown): value is string =>
  typeof value === 'string' && isAbsolute(value) && !value.includes('\0');

function optionalNumber(request: Fields, key: string): number | undefined {
  const isNumber = (value: unknown): value is number => typeof value === 'number';
  return request.has(key) ? request.get(key, 'a number', isNumber) : undefined;
}

const REQUESTS: { [Name in RequestName]: Row<ResultOf<Name>> } = {
  status: (_, { board, gate }) => ({
    result: gate.enter(() => boardStatus(board, { nameProcess })),
  }),
  probe(request, { board }) {
    board.probe(request.text('port'));
    return nodesSettled(board);
  },
  remove(request, { board }) {
    board.remove(request.text('port'));
    return nodesSettled(board);
  },
  suspend: (request, { board }) => board.suspend(request.text('port')),
  resume: (request, { board }) => board.resume(request.text('port')),
  wire: (request, { board }) =>
    board.wire(
      request.text('port'),
      request.text('far'),
      request.get('cwd', 'an absolute path', isAbsolutePath),
    ),
  async device(request, { board }, socket) {
    const { plugDevice } = await import('./device-stream.js');
    return { stream: await plugDevice(board, request.text('port'), socket) };
  },
  async deviceStarted(request, { board }) {
    const { deviceStarted } = await import('./device-stream.js');
    await deviceStarted(board.slot(request.text('port')));
  },
  unwire: (request, { board }) => board.unwire(request.text('port')),
  inject: (request, { board, gate }) =>
    gate.enter(() =>
      inject(board.slot(request.text('port')), request.text('fault'), {
        count: optionalNumber(request, 'count'),
        seed: optionalNumber(request, 'seed'),
      }),
    ),
  async sniff(request, { board, gate }, socket) {
    const [{ Sender }, { sniffStart }] = await Promise.all([
      import('../../sniffer/sender.js'),
      import('../../sniffer/tap.js'),
    ]);
    const slot = board.slot(request.text('port'));
    return {
      result: sniffStart(slot, new Date()),
      stream: new Sender(slot, board.clock, gate, socket),
    };
  },
  watchNodes: (_, { board }, socket) => ({ stream: nodeStream(board, socket) }),
  join: (_, { board }) => ({ result: { pid: process.pid, verdicts: board.verdicts() } }),
  async drain(_, host) {
    await host.drain();
    return { result: { verdicts: host.board.verdicts() } };
  },
  stop: (_, host, socket) => ({
    stream: { start: () => void host.stop(), finish: () => void socket.end() },
  }),
};
const NAMES = Object.keys(REQUESTS) as RequestName[];

/** Throws `TtyfsError` for a request that is wrong or refused, which has then changed nothing. */
export async function handleRequest(
  request: Fields,
  host: ControlHost,
  socket: Socket,
): Promise<Outcome<unknown>> {
  if (request.amount('protocol') !== PROTOCOL) {
    throw new TtyfsError('the mount is served by another version of ttyfs; mount it again');
  }
  return (await REQUESTS[request.oneOf('command', NAMES)](request, host, socket)) ?? {};
}
