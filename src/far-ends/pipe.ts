/**
 * `pipe:COMMAND`: a program with the line's bytes on its standard input and output, and no
 * terminal. This runs in a child process.
 */
import { spawn } from 'node:child_process';
import { closeSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeAll } from './plumbing/child/descriptors.js';
import { makePipes } from './plumbing/child/fifo.js';
import type { Job, Prepare } from './plumbing/child/job.js';
import { folderOf } from './plumbing/child/owner.js';
import { endSession } from './plumbing/child/session.js';
import {
  describeExit,
  type Exit,
  LINGER_MS,
  type Program,
  SETTLE_MS,
  Supervisor,
} from './plumbing/child/supervisor.js';
import type { DeviceEnd } from './plumbing/device/device-side.js';

/** FUSE never passes FIONREAD on, so a program that waits with that alone cannot be seen to. */
const MAX_UNREAD_MS = 3000;
const CHECK_EVERY_MS = 25;

class PipedProgram implements Program {
  readonly pid: number;
  readonly exited: Promise<Exit>;

  readonly #line: DeviceEnd;
  readonly #output: Socket;
  readonly #exit: Promise<Exit>;
  /** Undefined once it is closed. */
  #input: number | undefined;
  /** The port has spoken or hung up, so the output need not wait for it. */
  #released = false;
  #hungUp = false;
  #ending: Promise<void> | undefined;

  constructor(line: DeviceEnd, job: Job) {
    const cwd = folderOf(job);
    const { input, output } = makePipes();
    const child = spawn('/bin/sh', ['-c', job.argument], {
      cwd,
      env: { ...process.env, PWD: cwd },
      detached: true,
      stdio: [input.reader, output.writer, 'inherit'],
    });
    closeSync(input.reader);
    closeSync(output.writer);
    this.pid = child.pid ?? NaN;
    this.#line = line;
    this.#input = input.writer;
    this.#output = new Socket({ fd: output.reader, writable: false });
    this.#exit = new Promise((resolve, reject) => {
      child.on('error', reject).on('exit', (status, signal) => resolve({ status, signal }));
    });
    this.exited = Promise.all([this.#judge(), this.#forward()]).then(([exit]) => exit);
  }

  type(bytes: Uint8Array): Promise<void> {
    this.#released = true;
    return writeAll(
      bytes,
      (rest) => this.#write(rest),
      () => this.#line.hangupAhead,
    );
  }

  /** The end of its input is its chance to finish by itself. */
  async hangUp(): Promise<void> {
    this.#hungUp = true;
    this.#released = true;
    this.#closeInput();
    await Promise.race([this.#exit, sleep(LINGER_MS)]);
  }

  async end(): Promise<void> {
    this.#closeInput();
    await this.#endSession();
    this.#output.destroy();
  }

  async #judge(): Promise<Exit> {
    const exit = await this.#exit;
    if (exit.status !== 0 && !this.#hungUp) this.#line.failRun(describeExit(exit));
    await this.#endSession(); // Its jobs would keep its output from ending.
    return exit;
  }

  /** Whoever reads the port has set it up and flushed it, though an event loop may poll it sooner. */
  async #portReady(): Promise<void> {
    for (let openMs = 0; !this.#released && openMs < MAX_UNREAD_MS;) {
      const { open, read } = this.#line.portState;
      if (read && openMs >= SETTLE_MS) return;
      openMs = open ? openMs + CHECK_EVERY_MS : 0;
      await sleep(CHECK_EVERY_MS);
    }
  }

  async #forward(): Promise<void> {
    await this.#portReady();
    let leaving: Promise<void> | undefined;
    try {
      for await (const piece of this.#output) {
        if (this.#hungUp) continue;
        // With one piece always waiting, the line never idles between two.
        const previous = leaving;
        leaving = this.#line.write(piece as Buffer);
        await previous;
      }
    } catch (error) {
      if (!this.#hungUp) throw error;
    }
  }

  /** What a program can no longer read counts as taken. */
  #write(bytes: Uint8Array): number {
    try {
      return this.#input === undefined ? bytes.length : writeSync(this.#input, bytes);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EPIPE') return bytes.length;
      throw error;
    }
  }

  #closeInput(): void {
    if (this.#input !== undefined) closeSync(this.#input);
    this.#input = undefined;
  }

  #endSession(): Promise<void> {
    return (this.#ending ??= endSession(this.pid));
  }
}

export const prepare: Prepare = (job) =>
  Promise.resolve((line) => new Supervisor(line, () => new PipedProgram(line, job)));
