/**
 * The signals that `ttyfs run` gets. They are the command's while it runs; before and after, one
 * that would end a process makes the run end early, and still in good order.
 */
import type { Command } from './launcher.js';

const ENDING = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'] as const;
const OTHER = ['SIGWINCH', 'SIGTSTP', 'SIGCONT'] as const;

/** Lets `signal` do to this process what it would without a listener. */
export function raise(signal: NodeJS.Signals): void {
  const listeners = process.listeners(signal);
  process.removeAllListeners(signal).kill(process.pid, signal);
  for (const listener of listeners) process.on(signal, listener);
}

export class Signals {
  /** Aborted, with the signal as its reason, by one that came when there was no command. */
  readonly hurry: AbortSignal;
  #command: Command | undefined;
  #stopAsked = false;
  #commandStopped = false;

  constructor() {
    const hurry = new AbortController();
    this.hurry = hurry.signal;
    for (const signal of ENDING) {
      process.on(signal, () =>
        this.#command ? this.#command.passOn(signal) : hurry.abort(signal),
      );
    }
    for (const signal of OTHER) {
      process.on(signal, () => {
        if (signal !== 'SIGWINCH') this.#stopAsked = signal === 'SIGTSTP';
        this.#command?.passOn(signal);
        this.#followStop();
      });
    }
  }

  passTo(command: Command | undefined): void {
    this.#command = command;
  }

  commandStopped(stopped: boolean): void {
    this.#commandStopped = stopped;
    this.#followStop();
  }

  /** On Ctrl-Z the server stops last: the command may need its ports to get ready, or not stop. */
  #followStop(): void {
    if (!this.#stopAsked || (this.#command && !this.#commandStopped)) return;
    this.#stopAsked = this.#commandStopped = false;
    raise('SIGTSTP');
  }
}
