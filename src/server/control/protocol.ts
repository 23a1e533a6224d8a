/**
 * What the control interface's two ends agree on. A connection carries one request and its reply,
 * each a line of JSON. After that it ends, or goes on as a stream of the request's own kind.
 */
import type { Socket } from 'node:net';
import { TtyfsError } from '../../base/errors.js';
import type { FaultOptions } from '../../board/fault-shape.js';
import type { BoardStatus } from '../../board/status-shape.js';
import { Fields } from '../../recording/fields.js';
import { LineSplitter } from '../../recording/line-splitter.js';
import type { SniffStart } from '../../sniffer/source.js';

/** Both ends come from one package, so this only catches a mount that outlived an upgrade. */
export const PROTOCOL = 1;

/** In the mount's root, and hidden from its listing. It points to the socket. */
export const CONTROL_LINK = '.control';

export const MAX_REQUEST_BYTES = 64 * 1024;
/** Room for the status of a full board on which every cable's text is as long as a request. */
export const MAX_REPLY_BYTES = 32 * 1024 * 1024;
export const MAX_CONNECTIONS = 512;

/** Each request by name: the keys that go with `command`, and the result. */
export interface Requests {
  status(keys: object): BoardStatus;
  probe(keys: { port: string }): void;
  remove(keys: { port: string }): void;
  suspend(keys: { port: string }): void;
  resume(keys: { port: string }): void;
  /** Paths in `far` count from `cwd`. */
  wire(keys: { port: string; far: string; cwd: string }): void;
  /** Goes on in the device protocol, with the client as the device on a cable in `port`. */
  device(keys: { port: string }): void;
  /** Answers once the device that was last offered for `port` is plugged in, or has failed. */
  deviceStarted(keys: { port: string }): void;
  unwire(keys: { port: string }): void;
  inject(keys: { port: string; fault: string } & FaultOptions): void;
  /** Goes on with a recording's event lines, and `Settled` marks, until either side ends. */
  sniff(keys: { port: string }): SniffStart;
  /** Goes on as node-watch.ts says. */
  watchNodes(keys: object): void;
  /** What `ttyfs run` needs of a mount that it joins. */
  join(keys: object): { pid: number; verdicts: string[] };
  /** Answers once the output of closed ports has arrived, or has had its time. */
  drain(keys: object): { verdicts: string[] };
  /** Answers at once, and keeps the connection until the server has closed its control. */
  stop(keys: object): void;
}

export type RequestName = keyof Requests;
export type KeysOf<Name extends RequestName> = Parameters<Requests[Name]>[0];
export type ResultOf<Name extends RequestName> = ReturnType<Requests[Name]>;

export type Reply = { result?: unknown } | { error: string };

export function messageLine(message: object): string {
  return `${JSON.stringify(message)}\n`;
}

/**
 * Reads one message, and leaves what follows it in the paused socket. Undefined if the other side
 * goes without a word.
 */
export function readMessage(socket: Socket, maxBytes: number): Promise<Fields | undefined> {
  const lines = new LineSplitter(
    maxBytes,
    () => new TtyfsError(`the message is longer than ${maxBytes} bytes; send a shorter one`),
  );
  return new Promise((resolve, reject) => {
    const settle = (read: () => Fields | undefined): void => {
      socket.pause().off('data', onData).off('end', onEnd).off('close', onEnd);
      const rest = lines.takeRest();
      if (rest.length > 0) socket.unshift(rest);
      Promise.resolve().then(read).then(resolve, reject);
    };
    const onData = (chunk: Buffer): void => {
      try {
        lines.feed(chunk);
        const line = lines.next();
        if (line !== undefined) settle(() => Fields.parse(line));
      } catch (error) {
        settle(() => {
          throw error;
        });
      }
    };
    const onEnd = (): void =>
      settle(() => {
        if (lines.takePartial() === '') return undefined;
        throw new TtyfsError('the message was cut short; end it with a newline');
      });
    socket.on('data', onData).on('end', onEnd).on('close', onEnd);
  });
}

/** What a connection goes on as, once its reply has been sent. The socket is paused until then. */
export interface Stream {
  start(): void;
  /** The server is closing, or the client has gone: say what is left, and end the socket. */
  finish(): void;
}
