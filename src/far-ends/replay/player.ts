/** Plays a script's device on the line's clock, and compares what the program sends. */
import type { Timer } from '../../base/clock.js';
import { dataMask, type LineSettings } from '../../hardware/line-format.js';
import type { FarEnd, FarEndContext } from '../far-end.js';
import { Outbox } from '../plumbing/outbox.js';
import type { Action, Cue, Script } from './script.js';
import { SettingsCheck } from './settings-check.js';

/** How many bytes of each side a report shows. */
const SHOWN_BYTES = 16;

function show(bytes: ArrayLike<number>): string {
  if (bytes.length === 0) return 'nothing more';
  const shown = Buffer.from(Array.from(bytes));
  const text = shown.toString('latin1').replace(/[^ -~]/g, '.');
  return `${shown.toString('hex').replace(/..(?!$)/g, '$& ')} |${text}|`;
}

export class Player implements FarEnd {
  readonly #script: Script;
  readonly #context: FarEndContext;
  readonly #ownSettings: LineSettings | undefined;
  readonly #outbox: Outbox;
  readonly #check: SettingsCheck;
  readonly #lookAgain: Timer;
  readonly #due: Timer;
  readonly #report: Timer;
  #cue: Cue | undefined;
  #closes = 0;
  /** How many of the expected bytes have come. */
  #offset = 0;
  /** What came instead of the expected bytes at `#offset`. */
  readonly #actual: number[] = [];

  constructor(script: Script, context: FarEndContext, ownSettings: LineSettings | undefined) {
    const { clock, uart } = context;
    this.#script = script;
    this.#context = context;
    this.#ownSettings = ownSettings;
    this.#check = new SettingsCheck(script, context);
    this.#cue = script.cues.next().value;
    this.#lookAgain = clock.timer(() => this.#schedule());
    this.#due = clock.timer(() => this.#play());
    this.#report = clock.timer(() => context.log.info(this.verdict ?? ''));
    const changed = (): void => this.#lookAgain.armAt(clock.nowNs());
    uart.listener = {
      plugged: changed,
      portPower: (on) => {
        if (!on) {
          this.#closes++;
          this.#check.portClosed();
        }
        changed();
      },
      data: (bytes) => {
        this.#check.programSent(this.#offset);
        for (const byte of bytes) this.#compare(byte);
        changed();
      },
    };
    this.#outbox = new Outbox(context);
  }

  /** A program that ends before it has sent all that was recorded differs too. */
  get verdict(): string | undefined {
    const expected = this.#script.expected.subarray(this.#offset, this.#offset + SHOWN_BYTES);
    if (expected.length === 0 && this.#actual.length === 0) return undefined;
    return (
      `${this.#context.port} differs from its recording at offset ${this.#offset}: ` +
      `expected ${show(expected)}, got ${show(this.#actual)}`
    );
  }

  state(): string {
    const { length } = this.#script.expected;
    if (this.#actual.length > 0) return `stopped; ${this.verdict}`;
    if (!this.#cue && this.#offset === length) return 'played to the end';
    return `playing; ${this.#offset} of ${length} bytes have matched`;
  }

  close(): Promise<void> {
    this.#context.uart.listener = {};
    this.#outbox.close();
    this.#context.enter(() => {
      for (const timer of [this.#lookAgain, this.#due, this.#report]) timer.disarm();
    });
    return Promise.resolve();
  }

  #compare(byte: number): void {
    const { uart, clock } = this.#context;
    const { expected } = this.#script;
    if (this.#actual.length === 0) {
      this.#skipFlowControl();
      const matches = (expected[this.#offset] & dataMask(uart.format)) === byte;
      if (matches && this.#offset < expected.length) {
        this.#offset++;
        return this.#skipFlowControl();
      }
      // The report waits for the bytes that follow, which tell more than the first alone.
      this.#report.armAt(clock.nowNs() + SHOWN_BYTES * uart.format.frameNs);
    }
    if (this.#actual.length < SHOWN_BYTES) this.#actual.push(byte);
  }

  /** The port's own XON and XOFF are in a recording, but the UART here obeys and keeps them. */
  #skipFlowControl(): void {
    const { xonxoff } = this.#context.uart.flow;
    const skipped = xonxoff ? [xonxoff.xon, xonxoff.xoff] : [];
    while (skipped.includes(this.#script.expected[this.#offset])) this.#offset++;
  }

  #isMet({ sent, open, closes }: Cue): boolean {
    if (this.#actual.length > 0 || this.#offset < sent) return false;
    if (open === undefined || open === this.#context.uart.port.powered) return true;
    // A program that is past this close, or has gone on without it, is not held up.
    return !open && (this.#closes >= closes || this.#offset > sent);
  }

  #schedule(): void {
    const cue = this.#cue;
    if (!cue || !this.#isMet(cue)) this.#due.disarm();
    else if (!this.#due.armed) this.#due.armAt(this.#context.clock.nowNs() + cue.delayNs);
  }

  #play(): void {
    if (!this.#cue) return;
    this.#act(this.#cue.action);
    this.#cue = this.#script.cues.next().value;
    this.#schedule();
  }

  #act(action: Action): void {
    const { uart } = this.#context;
    if (action.type === 'data') {
      this.#outbox.do(() => uart.setSettings(this.#ownSettings ?? action.settings));
      this.#outbox.send(action.bytes);
      this.#check.devicePlayed();
    } else if (action.type === 'break') {
      this.#outbox.setBreak(action.on);
    } else {
      this.#outbox.do(() => uart.setPins(action.pins));
    }
  }
}
