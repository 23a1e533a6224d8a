/**
 * The stream by which `ttyfs run --dev` keeps its /dev in step. The server sends a byte for each
 * node that comes or goes, and gets it back once the client has acted on it.
 */
import type { Socket } from 'node:net';
import type { Board } from '../../board/board.js';
import type { Stream } from './protocol.js';

/** A client that is stopped holds up a probe or a remove for this long. */
const SETTLE_MS = 2000;

const watchers = new WeakMap<Board, Set<Watcher>>();

class Watcher {
  readonly #socket: Socket;
  /** A byte is on its way, or being acted on. Further changes wait for it, and share the next. */
  #busy = false;
  #changed = false;
  readonly #waiting = new Set<() => void>();

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  tell(): void {
    this.#changed = this.#busy;
    if (!this.#busy) this.#socket.write('\n');
    this.#busy = true;
  }

  answered(): void {
    this.#busy = false;
    if (this.#changed) this.tell();
    else this.release();
  }

  release(): void {
    for (const done of this.#waiting) done();
  }

  settled(): Promise<void> {
    if (!this.#busy) return Promise.resolve();
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(limit);
        this.#waiting.delete(done);
        resolve();
      };
      const limit = setTimeout(done, SETTLE_MS);
      this.#waiting.add(done);
    });
  }
}

export function nodeStream(board: Board, socket: Socket): Stream {
  return {
    start() {
      const watcher = new Watcher(socket);
      const all = watchers.get(board) ?? new Set();
      watchers.set(board, all.add(watcher));
      const cancel = board.driver.tty_driver.kernel.chrdevs.watch(() => watcher.tell());
      const leave = (): void => {
        cancel();
        all.delete(watcher);
        watcher.release();
      };
      if (socket.destroyed) return leave();
      socket.on('close', leave).on('end', () => socket.destroy());
      socket.on('data', () => watcher.answered()).resume();
    },
    finish: () => void socket.end(),
  };
}

/** Resolves once every client has acted on the changes so far. Linux: udevadm settle. */
export async function nodesSettled(board: Board): Promise<void> {
  await Promise.all([...(watchers.get(board) ?? [])].map((watcher) => watcher.settled()));
}
