/** One TCP connection on a cable: back-pressure both ways, and an end that loses nothing. */
import type { Socket } from 'node:net';
import { messageOf } from '../../../base/errors.js';
import type { FarEndContext } from '../../far-end.js';
import { endStream } from '../end-stream.js';
import type { Outbox } from '../outbox.js';

/** The socket is read this far ahead of the line, so that commands need not wait behind data. */
const READ_AHEAD_BYTES = 64 * 1024;
/** About what a piece of input weighs in the outbox, besides its bytes. */
const PIECE_BYTES = 128;
/** Data waits in the port, but answers and notices cannot. With so many unsent, the other side is dropped. */
const MAX_UNSENT_BYTES = 1024 * 1024;
/** Carrier outlasts the last byte by more than the receive time-out, or a hangup would flush it. */
const LINGER_FRAMES = 20;
const KEEP_ALIVE_MS = 30_000;

/** What is spoken on a connection. Making one takes over the UART's listener. */
export interface Protocol {
  /**
   * Puts `chunk` in the outbox, or as much as is a turn's work, and returns how many bytes that
   * was. Throwing drops the connection.
   */
  receive(chunk: Buffer): number;
  /** Passes on what the port has sent. The connection is about to close. */
  flush(): void;
  /** Runs inside the gate, once the last byte has left for the port. */
  ended(): void;
}

export type Speak = (connection: Connection) => Protocol;

export class Connection {
  readonly context: FarEndContext;
  readonly outbox: Outbox;
  /** Resolves when the cable is free for the next connection, to what went wrong if anything did. */
  readonly ended: Promise<string | undefined>;

  readonly #socket: Socket;
  readonly #protocol: Protocol;
  #resolve!: (problem: string | undefined) => void;
  #aheadBytes = 0;
  /** Set while the rest of a chunk waits for the other ports to have their turn. */
  #nextTurn: NodeJS.Immediate | undefined;
  #left = false;
  #held = false;
  #ending = false;
  #problem: string | undefined;

  constructor(socket: Socket, context: FarEndContext, outbox: Outbox, speak: Speak) {
    this.#socket = socket;
    this.context = context;
    this.outbox = outbox;
    this.ended = new Promise((resolve) => (this.#resolve = resolve));
    socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
    this.#protocol = context.enter(() => speak(this));
    socket.on('data', (chunk: Buffer) => this.#receive(chunk));
    socket.on('drain', () => this.#pace());
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'ECONNRESET' && error.code !== 'EPIPE') this.drop(messageOf(error));
    });
    for (const event of ['end', 'close']) socket.on(event, () => this.#end());
    socket.resume();
  }

  /** The other side has left, or may have, behind all that is still to be read. */
  get mayBeOver(): boolean {
    return this.#ending || this.#socket.isPaused();
  }

  /** May be called from the middle of the line's work. */
  write(bytes: Uint8Array): void {
    if (!this.#socket.writable) return;
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) return this.drop('it has stopped reading');
    if (!this.#socket.write(bytes)) this.context.uart.setPaused(true);
  }

  /** Makes the port wait, or go on. */
  holdPort(held: boolean): void {
    this.#held = held;
    this.#pace();
  }

  /** Sends nothing at all until it is called again with false. */
  suspend(suspended: boolean): void {
    if (suspended === this.#socket.writableCorked > 0) return;
    if (suspended) this.#socket.cork();
    else this.#socket.uncork();
    this.#pace();
  }

  drop(problem: string): void {
    this.#problem ??= problem;
    this.#socket.destroy();
  }

  /** The cable is being pulled out. */
  close(): Promise<void> {
    this.#ending = true;
    clearImmediate(this.#nextTurn);
    this.#protocol.flush();
    this.context.uart.listener = {};
    return endStream(this.#socket);
  }

  #pace(): void {
    const { writable, writableNeedDrain, writableCorked } = this.#socket;
    const paused = writable && (this.#held || writableNeedDrain || writableCorked > 0);
    this.context.enter(() => this.context.uart.setPaused(paused));
  }

  #receive(chunk: Buffer): void {
    let taken = chunk.length;
    this.#nextTurn = undefined;
    try {
      taken = this.context.enter(() => this.#protocol.receive(chunk));
    } catch (error) {
      this.drop(messageOf(error));
    }
    if (taken < chunk.length) {
      this.#nextTurn = setImmediate(() => this.#receive(chunk.subarray(taken)));
    }
    const weight = PIECE_BYTES + taken;
    this.#readAhead(weight);
    this.outbox.do(() => this.#readAhead(-weight));
    if (this.#left) this.#end();
  }

  #readAhead(moreBytes: number): void {
    this.#aheadBytes += moreBytes;
    if (this.#nextTurn || this.#aheadBytes >= READ_AHEAD_BYTES) this.#socket.pause();
    else if (!this.#socket.destroyed) this.#socket.resume();
  }

  #end(): void {
    this.#left = true;
    if (this.#ending || this.#nextTurn) return;
    this.#ending = true;
    const { uart } = this.context;
    this.#pace();
    this.outbox.waitFrames(LINGER_FRAMES);
    this.outbox.do(() => {
      void this.close();
      this.#protocol.ended();
      uart.setPaused(false);
      this.#resolve(this.#problem);
    });
  }
}
