/** The control interface's typed client, for the commands and for the library. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { printable, quoted, TtyfsError } from '../../base/errors.js';
import { ownWords } from '../../base/words.js';
import type { FaultOptions } from '../../board/fault-shape.js';
import type { BoardStatus } from '../../board/status-shape.js';
import { RemoteSource } from '../../sniffer/remote-source.js';
import { locateSocket, unreachable } from './locate.js';
import {
  type KeysOf,
  MAX_REPLY_BYTES,
  MAX_REQUEST_BYTES,
  messageLine,
  PROTOCOL,
  readMessage,
  type RequestName,
  type ResultOf,
} from './protocol.js';

function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    throw new TtyfsError('the working folder has been removed; change to one that exists');
  }
}

/** It holds nothing open between calls. Each rejects with `TtyfsError` if it is refused. */
export class ControlClient {
  readonly #socketPath: string;
  readonly #name: string;

  /** `dir` is what errors call the mount. */
  constructor(socketPath: string, dir: string) {
    this.#socketPath = socketPath;
    this.#name = quoted(dir);
  }

  /** The client of the mount at `dir`. */
  static async find(dir: string): Promise<ControlClient> {
    return new ControlClient(await locateSocket(dir), dir);
  }

  status(): Promise<BoardStatus> {
    return this.request('status', {});
  }

  probe(port: string): Promise<void> {
    return this.request('probe', { port });
  }

  remove(port: string): Promise<void> {
    return this.request('remove', { port });
  }

  suspend(port: string): Promise<void> {
    return this.request('suspend', { port });
  }

  resume(port: string): Promise<void> {
    return this.request('resume', { port });
  }

  /** Paths in `far` count from `cwd`, else from this process's working folder. */
  async wire(port: string, far: string, cwd?: string): Promise<void> {
    return this.request('wire', { port, far, cwd: cwd ?? workingFolder() });
  }

  unwire(port: string): Promise<void> {
    return this.request('unwire', { port });
  }

  inject(port: string, fault: string, { count, seed }: FaultOptions = {}): Promise<void> {
    return this.request('inject', { port, fault, count, seed });
  }

  /** Resolves once the sniffer is on the line: it sees all that happens from then on. */
  async sniff(port: string): Promise<RemoteSource> {
    const { result, socket } = await this.openStream('sniff', { port });
    return new RemoteSource(socket, result);
  }

  /** A probe or a remove is answered only when `onChange` is done. Resolves to the cancellation. */
  async watchNodes(onChange: () => Promise<void>): Promise<() => void> {
    const { socket } = await this.openStream('watchNodes', {});
    socket.on('data', (byte) => void onChange().then(() => socket.write(byte))).resume();
    return () => socket.destroy();
  }

  /** Resolves once the server has closed its control interface, or has died. */
  async stop(): Promise<void> {
    const { socket } = await this.openStream('stop', {});
    if (!socket.destroyed) await new Promise((resolve) => socket.on('close', resolve).resume());
  }

  async request<Name extends RequestName>(
    command: Name,
    keys: KeysOf<Name>,
    signal?: AbortSignal,
  ): Promise<ResultOf<Name>> {
    const { result, socket } = await this.openStream(command, keys, signal);
    socket.destroy();
    return result;
  }

  /** Makes a request whose connection goes on. The socket is paused, just behind the reply. */
  async openStream<Name extends RequestName>(
    command: Name,
    keys: KeysOf<Name>,
    signal?: AbortSignal,
  ): Promise<{ result: ResultOf<Name>; socket: Socket }> {
    const line = messageLine({ protocol: PROTOCOL, words: ownWords().name, command, ...keys });
    if (Buffer.byteLength(line) > MAX_REQUEST_BYTES) {
      throw new TtyfsError(`the request is longer than ${MAX_REQUEST_BYTES} bytes; shorten it`);
    }
    const socket = connect({ path: this.#socketPath, signal }).on('error', () => undefined);
    try {
      await once(socket, 'connect').catch((error: unknown) => {
        throw unreachable(this.#name, error);
      });
      socket.write(line);
      const reply = await readMessage(socket, MAX_REPLY_BYTES);
      if (!reply) throw new TtyfsError(`the server of ${this.#name} ended before it answered`);
      if (reply.has('error')) throw new TtyfsError(printable(reply.text('error')));
      return { result: reply.unchecked('result') as ResultOf<Name>, socket };
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }
}
