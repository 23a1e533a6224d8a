/** Agrees on telnet options. As RFC 854 demands, only a change is answered, so it cannot loop. */
import { negotiation, TELNET } from './telnet.js';

const { WILL, WONT, DO, DONT } = TELNET;

export const OPTION = { BINARY: 0, SUPPRESS_GO_AHEAD: 3, COM_PORT: 44 } as const;
const SUPPORTED: readonly number[] = Object.values(OPTION);

export class Options {
  readonly #send: (bytes: Buffer) => void;
  /** By the verb with which this side agrees: WILL for its own options, DO for the other's. */
  readonly #states = {
    [WILL]: new Map<number, 'asked' | 'on'>(),
    [DO]: new Map<number, 'asked' | 'on'>(),
  };

  constructor(send: (bytes: Buffer) => void) {
    this.#send = send;
  }

  ask(verb: typeof WILL | typeof DO, option: number): void {
    this.#states[verb].set(option, 'asked');
    this.#send(negotiation(verb, option));
  }

  receive(verb: number, option: number): void {
    const [yes, no] = verb === DO || verb === DONT ? [WILL, WONT] : [DO, DONT];
    const states = this.#states[yes];
    const state = states.get(option);
    if (verb === WONT || verb === DONT) {
      states.delete(option);
      if (state === 'on') this.#send(negotiation(no, option));
    } else if (SUPPORTED.includes(option)) {
      states.set(option, 'on');
      if (!state) this.#send(negotiation(yes, option));
    } else {
      this.#send(negotiation(no, option));
    }
  }
}
