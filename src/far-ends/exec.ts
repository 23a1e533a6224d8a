/**
 * `exec:COMMAND`: a program on a pty, as a getty is on a board's console. DTR starts it and hangs
 * it up, and DCD shows that it lives. This runs in the cable's child process.
 */
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Prepare } from './plumbing/child/job.js';
import { enterFolder } from './plumbing/child/owner.js';
import { endSession } from './plumbing/child/session.js';
import { loadPtyBinding, SIZE, Terminal } from './plumbing/child/terminal.js';
import type { DeviceEnd } from './plumbing/device/device-side.js';

/** A hangup flushes both sides' input, so it comes no sooner than this after the last byte. */
const LINGER_MS = 200;
/**
 * A terminal program sets its port up and then flushes it, and until then the port echoes. So the
 * first output waits this long after the open, or until the port sends something.
 */
const SETTLE_MS = 250;
const KEEP_ID = -1;

const binding = loadPtyBinding();

interface Program {
  readonly pid: number;
  readonly terminal: Terminal;
  readonly settled: Promise<void>;
  typedAtMs: number;
  exited: boolean;
}

/** The variables that describe the server's own terminal do not hold for this one. */
function environment(): string[] {
  const stale = /^(COLUMNS|LINES|COLORTERM|TERMCAP|TERM_PROGRAM.*|TMUX.*|STY|WINDOW|WINDOWID)$/;
  return Object.entries({ ...process.env, TERM: 'vt102', PWD: process.cwd() })
    .filter(([name]) => !stale.test(name))
    .map(([name, value]) => `${name}=${value}`);
}

function describeExit(status: number, signal: number): string {
  const name = Object.entries(constants.signals).find(([, number]) => number === signal)?.[0];
  return signal ? `was killed by ${name ?? `signal ${signal}`}` : `exited with status ${status}`;
}

class Console {
  readonly #line: DeviceEnd;
  readonly #command: string;
  readonly #endings = new Set<Promise<void>>();
  #program: Program | undefined;

  constructor(line: DeviceEnd, command: string) {
    this.#line = line;
    this.#command = command;
    line.hangUpWithDtr();
    line.setPins({ dcd: false });
    line.setStatus('waiting for the port to be opened');

    let dtr = line.pins.dtr;
    line.on('data', (bytes) => this.#type(bytes));
    line.on('open', () => this.#start());
    line.on('pins', (pins) => {
      if (pins.dtr === dtr) return undefined;
      dtr = pins.dtr;
      return dtr ? this.#start() : this.#hangUp();
    });
    line.on('close', () => this.#hangUp().then(() => Promise.all(this.#endings)));
    this.#start();
  }

  #start(): void {
    if (!this.#line.pins.dtr || this.#line.unplugged || this.#program?.exited === false) return;
    const { fd, pid, pty } = binding.fork(
      '/bin/sh',
      ['-c', this.#command],
      environment(),
      '',
      SIZE.columns,
      SIZE.rows,
      KEEP_ID,
      KEEP_ID,
      true,
      '',
      (status, signal) => void this.#exited(program, status, signal),
    );
    const terminal = new Terminal(fd, pty, this.#line);
    const settled = sleep(SETTLE_MS).then(() => terminal.start());
    const program: Program = { pid, terminal, settled, typedAtMs: -Infinity, exited: false };
    this.#program = program;
    this.#line.setPins({ dcd: true });
    this.#line.setStatus(`running as process ${pid}`);
  }

  async #type(bytes: Uint8Array): Promise<void> {
    const program = this.#program;
    if (!program) return;
    program.terminal.start();
    await program.terminal.type(bytes, () => this.#line.hangupAhead);
    program.typedAtMs = performance.now();
  }

  async #hangUp(): Promise<void> {
    const program = this.#program;
    this.#program = undefined;
    if (!program || program.exited) return;
    program.terminal.mute();
    const lingerMs = program.typedAtMs + LINGER_MS - performance.now();
    if (lingerMs > 0) await sleep(lingerMs);
    this.#end(program);
    this.#line.setStatus('hung up; the next open starts it again');
  }

  async #exited(program: Program, status: number, signal: number): Promise<void> {
    await program.settled;
    program.exited = true;
    if (program !== this.#program) return;
    const text = `the program ${describeExit(status, signal)}; the next open starts it again`;
    this.#line.setStatus(text, status || signal ? 'warn' : 'info');
    const flushed = program.terminal.flush();
    this.#end(program);
    await flushed.catch(() => {});
    await sleep(LINGER_MS);
    if (program === this.#program) this.#line.setPins({ dcd: false });
  }

  #end({ terminal, pid }: Program): void {
    terminal.close();
    const ending = endSession(pid).finally(() => this.#endings.delete(ending));
    this.#endings.add(ending);
  }
}

export const prepare: Prepare = (job) => {
  enterFolder(job);
  return Promise.resolve((line) => new Console(line, job.argument));
};
