/**
 * The server's side of a far end that runs in a child process.
 *
 * Whatever runs a user's code or makes a user's file does so there. That gives it the owner's
 * rights and no more, keeps its faults from the board, and keeps the server from ever
 * looking into its own mount.
 */
import { spawn } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { messageOf, TtyfsError } from '../../../base/errors.js';
import type { FarEndContext } from '../../far-end.js';
import { GRACE_MS } from '../end-stream.js';
import { type Job, LIFELINE_FD, STREAM_FD } from './job.js';

/** The path is the same from src/ and from dist/. */
const MAIN = fileURLToPath(
  new URL('../../../../dist/far-ends/plumbing/child/main.js', import.meta.url),
);

/** Left alone, V8 lets short-lived objects take 32 MiB or more. */
const SMALL_HEAP = ['--max-semi-space-size=2'];

export type Task = Pick<Job, 'kind' | 'argument' | 'cwd' | 'shared'>;

export interface Child {
  readonly stream: Duplex;
  /** Waits for it to end, by force if need be, and says how it did. */
  readonly reap: () => Promise<string>;
}

export function spawnChild(task: Task, { owner, mountDir }: FarEndContext): Child {
  const job: Job = { ...task, owner, mountDir };
  const flags = task.shared ? SMALL_HEAP : [];
  // The server stands still until the exec, so the child may not enter the job's folder before it.
  const child = spawn(process.execPath, [...flags, MAIN, JSON.stringify(job)], {
    cwd: '/',
    detached: true,
    stdio: ['ignore', 2, 2, 'pipe', 'pipe'],
  });
  const { pid } = child;
  if (pid === undefined) {
    child.on('error', () => {});
    throw new TtyfsError('no process can be started; raise the limits on processes and open files');
  }
  const killGroup = (): void => {
    try {
      process.kill(-pid, 'SIGKILL');
    } catch {
      // Nobody is left in it.
    }
  };
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`its process failed (${messageOf(error)})`));
    child.on('exit', (status, signal) => {
      killGroup();
      child.stdio[LIFELINE_FD]?.destroy();
      resolve(`its process ${signal ? `was killed by ${signal}` : `exited with status ${status}`}`);
    });
  });
  return {
    stream: child.stdio[STREAM_FD] as Duplex,
    reap() {
      const limits = [setTimeout(killGroup, GRACE_MS)];
      // Not even SIGKILL ends a process that waits for a driver, or for a stopped FUSE server.
      const stuck = new Promise<string>((resolve) => {
        const leave = (): void => {
          child.unref();
          child.stdio[LIFELINE_FD]?.destroy();
          resolve('its process is stuck in the kernel');
        };
        limits.push(setTimeout(leave, 2 * GRACE_MS));
      });
      return Promise.race([ended, stuck]).finally(() => limits.forEach(clearTimeout));
    },
  };
}
