/** Offers a cable to one TCP client at a time. */
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { messageOf, printable, TtyfsError } from '../../../base/errors.js';
import type { FarEnd, FarEndContext } from '../../far-end.js';
import { Outbox } from '../outbox.js';
import { type Address, describeAddress } from './address.js';
import { Connection, type Speak } from './connection.js';

/** Clients that come while the last one's bytes are still on the line wait for their turn. */
const MAX_WAITING = 16;
/** They are turned away if after so long that one is plainly staying. */
const PATIENCE_MS = 250;

const CURES: Record<string, string> = {
  EADDRINUSE: 'another program has that port; give another, or 0 for a free one',
  EACCES: 'give a port above 1023',
};

class Listener implements FarEnd {
  readonly #server: Server;
  readonly #name: string;
  readonly #context: FarEndContext;
  readonly #speak: Speak;
  readonly #outbox: Outbox;
  readonly #waiting = new Set<Socket>();
  #client: { connection: Connection; name: string } | undefined;
  #patience: NodeJS.Timeout | undefined;

  constructor(server: Server, context: FarEndContext, speak: Speak) {
    const { address: host, port } = server.address() as AddressInfo;
    this.#server = server;
    this.#name = describeAddress({ host, port });
    this.#context = context;
    this.#speak = speak;
    this.#outbox = new Outbox(context);
    server.on('error', (error) => context.log.warn(`${context.port}: ${messageOf(error)}`));
    server.on('connection', (socket) => {
      if (this.#waiting.size === MAX_WAITING) return this.#turnAway(socket);
      this.#waiting.add(socket.on('error', () => this.#waiting.delete(socket)));
      this.#next();
    });
    context.log.info(`${context.port}: ${this.state()}`);
  }

  state(): string {
    return `listening on ${this.#name}${this.#client ? `, connected to ${this.#client.name}` : ''}`;
  }

  async close(): Promise<void> {
    this.#server.close();
    clearTimeout(this.#patience);
    for (const socket of this.#waiting) socket.destroy();
    this.#waiting.clear();
    this.#outbox.close();
    await this.#client?.connection.close();
  }

  #next(): void {
    clearTimeout(this.#patience);
    const [socket] = this.#waiting;
    if (socket && !this.#client) void this.#serve(socket);
    if (this.#waiting.size === 0) return;
    this.#patience = setTimeout(() => {
      if (!this.#client?.connection.mayBeOver) this.#waiting.forEach((it) => this.#turnAway(it));
      this.#next();
    }, PATIENCE_MS);
  }

  async #serve(socket: Socket): Promise<void> {
    const { log, port } = this.#context;
    const name = describeAddress({
      host: socket.remoteAddress ?? '',
      port: socket.remotePort ?? 0,
    });
    const connection = new Connection(socket, this.#context, this.#outbox, this.#speak);
    this.#waiting.delete(socket);
    this.#client = { connection, name };
    log.info(`${port}: ${name} has connected`);
    const problem = await connection.ended;
    this.#client = undefined;
    if (problem) log.warn(`${port}: dropped ${name} (${printable(problem)}); still listening`);
    else log.info(`${port}: ${name} has left`);
    this.#next();
  }

  #turnAway(socket: Socket): void {
    const { log, port } = this.#context;
    this.#waiting.delete(socket);
    socket.destroy();
    log.once(`${port} busy`, `${port}: turned a client away, since it takes one at a time`);
  }
}

export async function listen(
  address: Address,
  context: FarEndContext,
  speak: Speak,
): Promise<FarEnd> {
  const server = createServer({ allowHalfOpen: true, pauseOnConnect: true });
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    const { code = messageOf(error) } = error as NodeJS.ErrnoException;
    const cure = CURES[code] ?? 'give an address of this machine';
    throw new TtyfsError(`cannot listen on ${describeAddress(address)} (${code}); ${cure}`);
  }
  return new Listener(server, context, speak);
}
