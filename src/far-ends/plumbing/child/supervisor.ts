/**
 * The life of the program behind `exec:` or `pipe:`, as of a getty on a board's console. DTR starts
 * it and hangs it up, and DCD shows that it lives.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceEnd } from '../device/device-side.js';

/** A hangup flushes both sides' input, so it comes no sooner than this after the last byte. */
export const LINGER_MS = 200;
/**
 * A terminal program sets its port up and then flushes it, and until then the port echoes. So the
 * first output waits at least this long after the open, or until the port sends something.
 */
export const SETTLE_MS = 250;

/** One run of the command. */
export interface Program {
  readonly pid: number;
  /** Resolves once it has exited, and all of its output has been written to the line. */
  readonly exited: Promise<Exit>;
  /** Gives it bytes from the port. */
  type(bytes: Uint8Array): Promise<void>;
  /** Throws its output away from here on, and resolves once it has had time for its last input. */
  hangUp(): Promise<void>;
  /** Ends it and its jobs. */
  end(): Promise<void>;
}

export interface Exit {
  readonly status: number | null;
  /** Such as "SIGINT". */
  readonly signal: string | null;
}

export function describeExit({ status, signal }: Exit): string {
  return `the program ${signal ? `was killed by ${signal}` : `exited with status ${status}`}`;
}

export class Supervisor {
  readonly #line: DeviceEnd;
  readonly #launch: () => Program;
  readonly #endings = new Set<Promise<void>>();
  /** The latest, unless it has been hung up. */
  #program: Program | undefined;
  #running = false;

  constructor(line: DeviceEnd, launch: () => Program) {
    this.#line = line;
    this.#launch = launch;
    line.hangUpWithDtr();
    line.setPins({ dcd: false });
    line.setStatus('waiting for the port to be opened');

    let dtr = line.pins.dtr;
    line.on('data', (bytes) => this.#program?.type(bytes));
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
    if (!this.#line.pins.dtr || this.#line.unplugged || this.#running) return;
    const program = (this.#program = this.#launch());
    this.#running = true;
    this.#line.setPins({ dcd: true });
    this.#line.setStatus(`running as process ${program.pid}`);
    program.exited
      .then((exit) => this.#exited(program, exit))
      .catch((error: unknown) => this.#line.fail(error));
  }

  async #hangUp(): Promise<void> {
    const program = this.#running ? this.#program : undefined;
    this.#program = undefined;
    this.#running = false;
    if (!program) return;
    await program.hangUp();
    this.#end(program);
    this.#line.setStatus('hung up; the next open starts it again');
  }

  async #exited(program: Program, exit: Exit): Promise<void> {
    if (program !== this.#program) return;
    this.#running = false;
    const text = `${describeExit(exit)}; the next open starts it again`;
    this.#line.setStatus(text, exit.status || exit.signal ? 'warn' : 'info');
    this.#end(program);
    await this.#line.write('');
    await sleep(LINGER_MS);
    if (program === this.#program) this.#line.setPins({ dcd: false });
  }

  #end(program: Program): void {
    const ending = program.end().finally(() => this.#endings.delete(ending));
    this.#endings.add(ending);
  }
}
