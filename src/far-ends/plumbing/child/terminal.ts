/**
 * The master side of a pty, with back-pressure both ways.
 *
 * node-pty makes the pty, but its own stream is not used: that queues input without limit, spins
 * while the pty is full, and drops the output that is unread 200 ms after the program's exit.
 */
import { closeSync, constants, openSync, readSync, readvSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { SocketConstructorOpts } from 'node:net';
import { ReadStream } from 'node:tty';
import { messageOf, TtyfsError } from '../../../base/errors.js';
import type { DeviceLine } from '../device/device.js';
import { unlessBusy, writeAll } from './descriptors.js';

/** Little is read ahead of the line, so that Ctrl-C soon stops a program's output. */
const PIECE_BYTES = 512;
const PIECES_AHEAD = 2;
/** More than a pty holds, but a limit in case somebody is still writing. */
const MAX_REST_BYTES = 256 * 1024;

export const SIZE = { columns: 80, rows: 24 } as const;

/** node-pty's binding. It may change between releases, which is why the version is pinned. */
export interface PtyBinding {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
  fork(
    file: string,
    args: string[],
    env: string[],
    cwd: string,
    columns: number,
    rows: number,
    uid: number,
    gid: number,
    utf8: boolean,
    macHelper: string,
    onExit: (status: number, signal: number) => void,
  ): { fd: number; pid: number; pty: string };
}

export function loadPtyBinding(): PtyBinding {
  try {
    return (createRequire(import.meta.url)('node-pty') as { native: PtyBinding }).native;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') {
      throw new TtyfsError(
        "node-pty is not installed; where you installed ttyfs, run 'npm install --include=optional'",
      );
    }
    throw new TtyfsError(
      `node-pty does not load (${messageOf(error).split('\n')[0]}); where you installed ttyfs, run ` +
        "'npm_config_build_from_source=true npm rebuild node-pty', which needs make, g++ and python3",
    );
  }
}

export class Terminal {
  /** Held open, so that the master neither ends nor fails while nobody else has the slave. */
  readonly slave: number;
  readonly path: string;

  readonly #master: number;
  readonly #line: DeviceLine;
  readonly #reader: ReadStream;
  readonly #piece = Buffer.alloc(PIECE_BYTES);
  #piecesAhead = 0;
  #forwarding = true;

  constructor(master: number, slavePath: string, line: DeviceLine) {
    this.#master = master;
    this.#line = line;
    this.path = slavePath;
    this.slave = openSync(slavePath, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
    const onread = { buffer: this.#piece, callback: (count: number) => this.#forward(count) };
    this.#reader = new ReadStream(master, { onread } as SocketConstructorOpts);
  }

  get closed(): boolean {
    return this.#reader.destroyed;
  }

  /**
   * Whether a program waits in a read of the slave. It then holds n_tty's `atomic_read_lock`, so
   * even a read of no bytes would block. `readSync` would not make that call.
   */
  get hasReader(): boolean {
    try {
      readvSync(this.slave, [Buffer.alloc(0)]);
      return false;
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'EAGAIN';
    }
  }

  /** From now on, what is written to the slave goes to the line. */
  start(): void {
    if (this.#piecesAhead < PIECES_AHEAD && !this.closed) this.#reader.resume();
  }

  /** Resolves when the pty has taken all of `bytes`, or is full while `giveUp` says so. */
  type(bytes: Uint8Array, giveUp: () => boolean): Promise<void> {
    const write = (rest: Uint8Array): number =>
      this.closed ? rest.length : writeSync(this.#master, rest);
    return writeAll(bytes, write, giveUp);
  }

  /** Sends what the pty holds now. Nothing is sent after it. */
  flush(): void {
    if (this.closed) return;
    for (let total = 0, count = 1; count > 0 && total < MAX_REST_BYTES; total += count) {
      count = unlessBusy(() => readSync(this.#master, this.#piece));
      if (count > 0) this.#forward(count);
    }
    this.mute();
  }

  /** Throws away the output from here on. */
  mute(): void {
    this.#forwarding = false;
    if (!this.closed) this.#reader.resume();
  }

  /** Hangs up whoever has the slave. */
  close(): void {
    if (this.closed) return;
    this.#reader.destroy();
    closeSync(this.slave);
  }

  /** False pauses the reader. */
  #forward(count: number): boolean {
    if (!this.#forwarding) return true;
    this.#line.write(this.#piece.subarray(0, count)).then(
      () => {
        this.#piecesAhead--;
        this.start();
      },
      () => this.mute(),
    );
    return ++this.#piecesAhead < PIECES_AHEAD;
  }
}
