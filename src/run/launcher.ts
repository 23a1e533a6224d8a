/**
 * Starts the command through src/native/launcher, or through sh where that is not built.
 *
 * This process stands still from its fork to the exec, and may be serving the mount. So it never
 * starts the command itself, whose path or PATH could lead in there.
 */
import { type ChildProcess, type IOType, spawn } from 'node:child_process';
import { accessSync, constants as fs } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { getSystemErrorMap } from 'node:util';
import { messageOf, printable, quoted, TtyfsError } from '../base/errors.js';
import { namespaceCure } from '../host/restrictions.js';
import { BUILD_CURE, nativePath } from '../native/addon.js';
import { LineSplitter } from '../recording/line-splitter.js';

const LAUNCHER = nativePath('launcher');

/** The order to follow the ports. Any other byte is a signal's number. */
const UPDATE = 0;
const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT'];

export interface Launch {
  readonly argv: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly descriptors: readonly number[];
  readonly dev: boolean;
  /** Called when the command stops, and when it goes on. */
  readonly onStop: (stopped: boolean) => void;
}

export interface Ending {
  /** As a shell gives it. */
  readonly status: number;
  /** Whether Ctrl-C killed it. */
  readonly interrupted?: boolean;
  /** Why it never started. */
  readonly complaint?: string;
}

export interface Command {
  readonly ended: Promise<Ending>;
  /** Passes on a signal that this process got, unless the command got it too. */
  passOn(signal: NodeJS.Signals): void;
  /** Resolves once the command's /dev shows the ports that exist now. */
  updateDev(): Promise<void>;
}

function hasLauncher(): boolean {
  try {
    accessSync(LAUNCHER, fs.X_OK);
    return true;
  } catch {
    return false;
  }
}

function failure(errno: number, step: string, program: string): Ending {
  const [code, cause] = getSystemErrorMap().get(-errno) ?? ['', `error ${errno}`];
  if (step === 'exec' && code === 'ENOENT') {
    return { status: 127, complaint: `${quoted(program)} is not found; check its name and PATH` };
  }
  if (step === 'exec') {
    const cure = 'give a program that you may execute';
    return { status: 126, complaint: `${quoted(program)} cannot be run (${cause}); ${cure}` };
  }
  const what = `(${printable(step)}: ${cause})`;
  const complaint = ['fork', 'pipe', 'signalfd'].includes(step)
    ? `no process can be started ${what}; raise the limits on processes and open files`
    : `--dev cannot make its namespace ${what}; ${namespaceCure()}`;
  return { status: 1, complaint };
}

function stdioOf(descriptors: readonly number[]): (number | IOType)[] {
  const length = Math.max(...descriptors) + 1;
  return Array.from({ length }, (_, fd) => (descriptors.includes(fd) ? fd : 'ignore'));
}

function endingOf(child: ChildProcess): Promise<Ending> {
  return new Promise((resolve, reject) => {
    child.on('error', (error) => {
      reject(new TtyfsError(`the command cannot be started (${messageOf(error)}); ${BUILD_CURE}`));
    });
    child.on('close', (status, signal) => {
      resolve({ status: signal ? 128 + constants.signals[signal] : (status ?? 1) });
    });
  });
}

function throughLauncher({ argv, env, descriptors, dev, onStop }: Launch): Command {
  const stdio = stdioOf(descriptors);
  const ordersFd = stdio.push('pipe', 'pipe') - 2;
  const args = [String(ordersFd), ...(dev ? ['--dev'] : []), '--', ...argv];
  // Its own name has no "ttyfs" in it, so a pkill for that does not pass for a signal to the group.
  const child = spawn(LAUNCHER, args, { argv0: 'launcher', env, stdio });
  const [orders, reports] = (child.stdio?.slice(ordersFd) ?? []) as (Socket | undefined)[];
  const updates: (() => void)[] = [];
  let told: Partial<Ending> = {};

  function hear(line: string): void {
    const [word, errno, ...step] = line.split(' ');
    if (word === 'failed') told = failure(Number(errno), step.join(' '), argv[0]);
    else if (word === 'interrupted') told = { interrupted: true };
    else if (word === 'updated') updates.shift()?.();
    else onStop(word === 'stopped');
  }
  for (const pipe of [orders, reports]) pipe?.on('error', () => undefined);
  const lines = new LineSplitter();
  reports?.on('data', (chunk: Buffer) => {
    lines.feed(chunk);
    for (let line; (line = lines.next()) !== undefined;) hear(line);
  });
  const send = (order: number): void => void orders?.write(Uint8Array.of(order));
  return {
    ended: endingOf(child).then((ending) => ({ ...ending, ...told })),
    passOn: (signal) => send(constants.signals[signal]),
    updateDev: () =>
      new Promise((resolve) => {
        updates.push(resolve);
        send(UPDATE);
      }),
  };
}

/** It can only guess who else got a signal, and that the command stops when it is asked to. */
function throughShell({ argv, env, descriptors, onStop }: Launch): Command {
  const stdio = stdioOf(descriptors);
  const child = spawn('/bin/sh', ['-c', 'exec "$@"', 'ttyfs', ...argv], { env, stdio });
  return {
    ended: endingOf(child),
    passOn(signal) {
      if (!KEYBOARD_SIGNALS.includes(signal) || !isatty(0)) child.kill(signal);
      if (signal === 'SIGTSTP' || signal === 'SIGCONT') onStop(signal === 'SIGTSTP');
    },
    updateDev: () => Promise.resolve(),
  };
}

export function launch(request: Launch): Command {
  if (hasLauncher()) return throughLauncher(request);
  if (request.dev)
    throw new TtyfsError(`--dev needs the launcher, which is not built: ${BUILD_CURE}`);
  return throughShell(request);
}
