/**
 * `--record PORT=FILE` of `mount` and `run`: sniffers that are on the line before any cable is.
 * Their files are written by recorder-main.ts, a process with the owner's rights and no more.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { messageOf, TtyfsError } from '../base/errors.js';
import type { Board } from '../board/board.js';
import type { BoardHost } from '../board/wiring.js';
import { GRACE_MS } from '../far-ends/plumbing/end-stream.js';
import {
  FIRST_STREAM_FD,
  type RecorderJob,
  type RecorderMessage,
  type RecordRequest,
} from './recorder-job.js';
import { Sender } from './sender.js';
import { sniffStart } from './tap.js';

/** The path is the same from src/ and from dist/. */
const MAIN = fileURLToPath(new URL('../../dist/sniffer/recorder-main.js', import.meta.url));

export class Recorder {
  /** What should fail a `ttyfs run`. It is complete after `finish`. */
  readonly verdicts: string[] = [];
  /** Resolves once the files are open. Rejects with `TtyfsError`. */
  readonly opened: Promise<void>;

  readonly #child: ChildProcess;
  readonly #senders: Sender[];
  readonly #ended: Promise<void>;
  #started = false;

  constructor(requests: readonly RecordRequest[], board: Board, host: BoardHost) {
    const { gate, log, owner, mountDir } = host;
    const slots = requests.map(({ port }) => board.slot(port));
    const now = new Date();
    const files = requests.map((request, i) => ({ ...request, ...sniffStart(slots[i], now) }));
    const job: RecorderJob = { files, owner, mountDir };
    const child = (this.#child = spawn(process.execPath, [MAIN, JSON.stringify(job)], {
      cwd: '/',
      stdio: ['ignore', 1, 2, 'ipc', ...slots.map(() => 'pipe' as const)],
    }));
    if (child.pid === undefined) {
      child.on('error', () => undefined);
      throw new TtyfsError('cannot start recording; raise the limits on processes and open files');
    }
    this.#senders = slots.map((slot, i) => {
      const socket = child.stdio[FIRST_STREAM_FD + i] as Socket;
      // How the process ends says what went wrong.
      socket.on('error', () => undefined);
      return new Sender(slot, board.clock, gate, socket);
    });

    let refuse: (error: Error) => void;
    const fail = (reason: string): void => {
      if (!this.#started) return refuse(new TtyfsError(reason));
      log.warn(reason);
      if (this.verdicts.length === 0) this.verdicts.push('a recording is not complete');
    };
    this.opened = new Promise((resolve, reject) => {
      refuse = reject;
      child.on('message', (told: RecorderMessage) =>
        told === 'opened' ? resolve() : fail(told.failure),
      );
    });
    this.#ended = new Promise((resolve) => {
      child.on('error', (error) => log.warn(`the recorder: ${messageOf(error)}`));
      child.on('close', (status, signal) => {
        if (status !== 0) fail(`the recorder was ended by ${signal ?? `status ${status}`}`);
        resolve();
      });
    });
  }

  /** The board is up. Until now nothing was written, so that a refusal leaves no file. */
  start(): void {
    this.#started = true;
    this.#child.send('start', () => undefined);
    for (const sender of this.#senders) sender.start();
  }

  /** Resolves once the files are complete, or soon after `hurry` is aborted. */
  finish(hurry: AbortSignal): Promise<void> {
    if (!this.#started) {
      this.#child.send('discard', () => undefined);
      for (const sender of this.#senders) sender.start();
    }
    for (const sender of this.#senders) sender.finish();
    const limit = (): unknown => setTimeout(() => this.#child.kill('SIGKILL'), GRACE_MS).unref();
    if (hurry.aborted) limit();
    else hurry.addEventListener('abort', limit);
    return this.#ended;
  }
}
