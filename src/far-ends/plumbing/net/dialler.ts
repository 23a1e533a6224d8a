/** Keeps a cable connected to a server, trying again less and less often. */
import { connect, type Socket } from 'node:net';
import { messageOf, printable } from '../../../base/errors.js';
import type { FarEnd, FarEndContext } from '../../far-end.js';
import { Outbox } from '../outbox.js';
import { type Address, describeAddress } from './address.js';
import { Connection, type Speak } from './connection.js';

const RETRY_MS = { first: 100, longest: 5000 } as const;
const CONNECT_LIMIT_MS = 10_000;
/** How long `open` waits, so that DCD is up at once if the server is there. */
const FIRST_TRY_MS = 2000;

class Dialler implements FarEnd {
  readonly firstTry: Promise<void>;

  readonly #address: Address;
  readonly #name: string;
  readonly #context: FarEndContext;
  readonly #speak: Speak;
  readonly #outbox: Outbox;
  #tried!: () => void;
  #dialling: Socket | undefined;
  #connection: Connection | undefined;
  #retry: NodeJS.Timeout | undefined;
  #retryMs: number = RETRY_MS.first;
  #trouble: string | undefined;

  constructor(address: Address, context: FarEndContext, speak: Speak) {
    this.#address = address;
    this.#name = describeAddress(address);
    this.#context = context;
    this.#speak = speak;
    this.#outbox = new Outbox(context);
    const limit = setTimeout(() => this.#tried(), FIRST_TRY_MS);
    this.firstTry = new Promise<void>((resolve) => (this.#tried = resolve)).then(() =>
      clearTimeout(limit),
    );
    this.#dial();
  }

  state(): string {
    if (this.#connection) return `connected to ${this.#name}`;
    return `connecting to ${this.#name}${this.#trouble ? ` (${this.#trouble})` : ''}`;
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    clearTimeout(this.#retry);
    this.#dialling?.destroy();
    this.#outbox.close();
    await connection?.close();
  }

  #dial(): void {
    const socket = connect({ ...this.#address, allowHalfOpen: true, timeout: CONNECT_LIMIT_MS });
    const failed = (error: NodeJS.ErrnoException): void => {
      socket.destroy();
      this.#tryAgain(error.code ?? messageOf(error), 'warn');
    };
    this.#dialling = socket.on('error', failed).on('timeout', () => failed(new Error('no answer')));
    socket.once('connect', () => void this.#talk(socket.off('error', failed).setTimeout(0)));
  }

  async #talk(socket: Socket): Promise<void> {
    const connection = new Connection(socket, this.#context, this.#outbox, this.#speak);
    const startMs = performance.now();
    this.#dialling = undefined;
    this.#connection = connection;
    this.#tried();
    const problem = await connection.ended;
    if (this.#connection !== connection) return;
    this.#connection = undefined;
    // A server that accepts and at once hangs up is backed off from like one that refuses.
    if (performance.now() - startMs > this.#retryMs) {
      this.#retryMs = RETRY_MS.first;
      if (!problem) this.#trouble = undefined;
    }
    this.#tryAgain(problem ?? 'closed by the server', problem ? 'warn' : 'info');
  }

  /** The same trouble is logged once in a row. */
  #tryAgain(trouble: string, level: 'info' | 'warn'): void {
    const { log, port } = this.#context;
    const text = printable(trouble);
    if (text !== this.#trouble) {
      log[level](`${port}: no connection to ${this.#name} (${text}); trying again`);
    }
    this.#trouble = text;
    this.#retry = setTimeout(() => this.#dial(), this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS.longest);
    this.#tried();
  }
}

export async function dial(
  address: Address,
  context: FarEndContext,
  speak: Speak,
): Promise<FarEnd> {
  const dialler = new Dialler(address, context, speak);
  await dialler.firstTry;
  return dialler;
}
