/** The process that serves a library's mount, as its parent sees it. server-main.ts is its program. */
import { type ChildProcess, fork } from 'node:child_process';
import { rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, TtyfsError } from '../../base/errors.js';
import { detachMount, findMount } from '../../fuse/mount-point.js';
import type { ServerPlan } from '../../server/options.js';

/** The path is the same from src/ and from dist/. */
const MAIN = fileURLToPath(
  new URL('../../../dist/library/mounted/server-main.js', import.meta.url),
);

export interface Order extends ServerPlan {
  /** Undefined for a private folder. */
  readonly dir: string | undefined;
}

/** What the server says: the first or the second, and after the second, at its end, the third. */
export interface Report {
  readonly refusal?: string;
  readonly dir?: string;
  readonly verdicts?: readonly string[];
}

export class ServerProcess {
  /** Resolves to the mount's real path. */
  readonly ready: Promise<string>;

  readonly #child: ChildProcess;
  /** Resolves to how the process has ended. */
  readonly #exited: Promise<string>;
  readonly #cleared: Promise<unknown[]>;
  #report: Report = {};

  constructor(order: Order) {
    const child = (this.#child = fork(MAIN, {
      // In a session of its own, it survives a SIGKILL of its parent's whole job, and can unmount.
      detached: true,
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    }));
    this.#exited = new Promise((resolve) => {
      child.on('error', (error) => resolve(`failed (${messageOf(error)})`));
      child.on('close', (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with status ${status}`),
      );
    });
    this.ready = new Promise((resolve, reject) => {
      child.on('message', (report: Report) => {
        this.#report = { ...this.#report, ...report };
        if (report.dir === undefined) return;
        this.#keepAlive(false);
        resolve(report.dir);
      });
      void this.#exited.then((how) =>
        reject(new TtyfsError(this.#report.refusal ?? `the server ${how} before it was ready`)),
      );
    });
    this.#cleared = this.#exited.then((how) => this.#clearUp(how, order.dir === undefined));
    if (child.connected) child.send(order, () => undefined);
  }

  /** Ends it in good order. Resolves to what should fail a test. */
  stop(): Promise<unknown[]> {
    this.#keepAlive(true);
    if (this.#child.connected) this.#child.send('stop', () => undefined);
    return this.#cleared;
  }

  #keepAlive(on: boolean): void {
    for (const handle of [this.#child, this.#child.channel]) handle?.[on ? 'ref' : 'unref']();
  }

  /** A server that has died has left its mount. */
  async #clearUp(how: string, isPrivate: boolean): Promise<unknown[]> {
    const { dir, verdicts } = this.#report;
    if (verdicts) return verdicts.map((verdict) => new TtyfsError(verdict));
    const failures: unknown[] = [new TtyfsError(`the board's server ${how}`)];
    if (dir === undefined) return failures;
    if (findMount(dir)?.source === `ttyfs:${this.#child.pid}`) {
      await detachMount(dir).catch((error: unknown) => failures.push(error));
    }
    for (const folder of isPrivate ? [dir, dirname(dir)] : []) {
      await rmdir(folder).catch(() => undefined);
    }
    return failures;
  }
}
