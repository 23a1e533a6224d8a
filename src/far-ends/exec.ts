/** `exec:COMMAND`: a program on a pty. This runs in a child process. */
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job, Prepare } from './plumbing/child/job.js';
import { folderOf } from './plumbing/child/owner.js';
import { readiness } from './plumbing/child/readiness.js';
import { endSession } from './plumbing/child/session.js';
import {
  type Exit,
  LINGER_MS,
  type Program,
  SETTLE_MS,
  Supervisor,
} from './plumbing/child/supervisor.js';
import { loadPtyBinding, SIZE, Terminal } from './plumbing/child/terminal.js';
import type { DeviceEnd } from './plumbing/device/device-side.js';

const KEEP_ID = -1;

const binding = loadPtyBinding();

/** The variables that describe the server's own terminal do not hold for this one. */
function environment(cwd: string): string[] {
  const stale = /^(COLUMNS|LINES|COLORTERM|TERMCAP|TERM_PROGRAM.*|TMUX.*|STY|WINDOW|WINDOWID)$/;
  return Object.entries({ ...process.env, TERM: 'vt102', PWD: cwd })
    .filter(([name]) => !stale.test(name))
    .map(([name, value]) => `${name}=${value}`);
}

function exitOf(status: number, signal: number): Exit {
  const name = Object.entries(constants.signals).find(([, number]) => number === signal)?.[0];
  return { status, signal: signal ? (name ?? `signal ${signal}`) : null };
}

class TerminalProgram implements Program {
  readonly pid: number;
  readonly exited: Promise<Exit>;

  readonly #line: DeviceEnd;
  readonly #terminal: Terminal;
  readonly #ready: Promise<unknown>;
  #typedAtMs = -Infinity;

  constructor(line: DeviceEnd, job: Job) {
    const cwd = folderOf(job);
    let onExit: (exit: Exit) => void;
    const exit = new Promise<Exit>((resolve) => (onExit = resolve));
    const { fd, pid, pty } = binding.fork(
      '/bin/sh',
      ['-c', job.argument],
      environment(cwd),
      cwd,
      SIZE.columns,
      SIZE.rows,
      KEEP_ID,
      KEEP_ID,
      true,
      '',
      (status, signal) => onExit(exitOf(status, signal)),
    );
    const terminal = new Terminal(fd, pty, line);
    const settled = sleep(SETTLE_MS).then(() => terminal.start());
    this.pid = pid;
    this.exited = settled.then(() => exit).finally(() => terminal.flush());
    this.#line = line;
    this.#terminal = terminal;
    this.#ready = readiness(pid, terminal, () => line.unplugged);
  }

  async type(bytes: Uint8Array): Promise<void> {
    this.#terminal.start();
    await this.#ready;
    await this.#terminal.type(bytes, () => this.#line.hangupAhead);
    this.#typedAtMs = performance.now();
  }

  async hangUp(): Promise<void> {
    this.#terminal.mute();
    const lingerMs = this.#typedAtMs + LINGER_MS - performance.now();
    if (lingerMs > 0) await sleep(lingerMs);
  }

  end(): Promise<void> {
    this.#terminal.close();
    return endSession(this.pid);
  }
}

export const prepare: Prepare = (job) =>
  Promise.resolve((line) => new Supervisor(line, () => new TerminalProgram(line, job)));
