/** The control interface's server: it takes connections, and answers each one's request once. */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { messageOf, TtyfsError } from '../../base/errors.js';
import { COMMAND_WORDS, LIBRARY_WORDS, WordedError } from '../../base/words.js';
import type { Owner } from '../../host/owner.js';
import {
  MAX_CONNECTIONS,
  MAX_REQUEST_BYTES,
  messageLine,
  readMessage,
  type Reply,
  type Stream,
} from './protocol.js';
import { type ControlHost, handleRequest } from './requests.js';
import {
  handOver,
  makeSocketFolder,
  removeSocketFolder,
  sweepSocketFolders,
} from './socket-folder.js';

/** How long a connection may wait before it makes its request, or linger after the reply. */
const IDLE_MS = 30_000;
/** How long a server that is closing waits for its clients to take what it has left to say. */
const FAREWELL_MS = 2000;

export interface Control {
  readonly socketPath: string;
  /** Ends every stream in good order, and removes the socket. May be called again. */
  close(): Promise<void>;
}

class Connection {
  readonly closed: Promise<void>;
  readonly #socket: Socket;
  #stream: Stream | undefined;
  #busy = false;
  #finishing = false;

  constructor(socket: Socket) {
    this.#socket = socket;
    // A client that dies is no news: 'close' follows.
    socket.on('error', () => undefined).setTimeout(IDLE_MS, () => socket.destroy());
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
  }

  async serve(host: ControlHost): Promise<void> {
    const socket = this.#socket;
    let words = COMMAND_WORDS;
    try {
      const request = await readMessage(socket, MAX_REQUEST_BYTES);
      if (!request || this.#finishing) return void socket.destroy();
      if (request.unchecked('words') === LIBRARY_WORDS.name) words = LIBRARY_WORDS;
      socket.setTimeout(0);
      this.#busy = true;
      const { result, stream } = await handleRequest(request, host, socket);
      if (!stream) return this.end({ result });
      socket.write(messageLine({ result }));
      this.#stream = stream;
      stream.start();
      if (this.#finishing || socket.destroyed) stream.finish();
    } catch (error) {
      if (error instanceof WordedError) return this.end({ error: error.in(words) });
      if (error instanceof TtyfsError) return this.end({ error: error.message });
      host.log.bug('a control request', error);
      this.end({ error: `a bug in the server (${messageOf(error)}); its log has more` });
    }
  }

  /** Reads on, since a close with unread input would reach the client as a reset. */
  end(reply: Reply): void {
    this.#socket.setTimeout(IDLE_MS).end(messageLine(reply)).resume();
  }

  /** The server is closing. A request that is under way still gets its reply. */
  finish(): void {
    this.#finishing = true;
    if (this.#stream) this.#stream.finish();
    else if (!this.#busy) this.#socket.destroy();
    if (this.#socket.writableFinished) this.#socket.destroy();
    else this.#socket.on('finish', () => this.#socket.destroy());
  }

  destroy(): void {
    this.#socket.destroy();
  }
}

export async function startControl(host: ControlHost & { owner: Owner }): Promise<Control> {
  const connections = new Set<Connection>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const connection = new Connection(socket);
    connections.add(connection);
    void connection.closed.then(() => connections.delete(connection));
    if (connections.size <= MAX_CONNECTIONS) return void connection.serve(host);
    const cure = 'end some sniffers, or make fewer requests at once';
    connection.end({ error: `the mount takes ${MAX_CONNECTIONS} connections at most; ${cure}` });
  });
  // A refused connection stays until it has read why. Past this many, they get no reason.
  server.maxConnections = 2 * MAX_CONNECTIONS;

  const socketPath = makeSocketFolder();
  try {
    await once(server.listen({ path: socketPath, backlog: 2 * MAX_CONNECTIONS }), 'listening');
    handOver(socketPath, host.owner);
  } catch (error) {
    server.close();
    removeSocketFolder(socketPath);
    throw new TtyfsError(`cannot make the control socket (${messageOf(error)}); check /tmp`);
  }
  server.on('error', (error) => host.log.warn(`the control socket: ${error.message}`));
  sweepSocketFolders(dirname(dirname(socketPath)), host.owner);

  async function close(): Promise<void> {
    server.close();
    removeSocketFolder(socketPath);
    const left = [...connections];
    const deadline = setTimeout(() => left.forEach((each) => each.destroy()), FAREWELL_MS);
    for (const connection of left) connection.finish();
    await Promise.all(left.map(({ closed }) => closed));
    clearTimeout(deadline);
  }

  let closing: Promise<void> | undefined;
  return { socketPath, close: () => (closing ??= close()) };
}
