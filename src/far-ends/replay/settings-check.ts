/** Warns, once, of a program whose settings the recorded device would not have understood. */
import { describeSettings, differencesOf, type LineSettings } from '../../hardware/line-format.js';
import type { FarEndContext } from '../far-end.js';
import type { Script } from './script.js';

export class SettingsCheck {
  readonly #recorded: Script['settings'];
  readonly #context: FarEndContext;
  #index = 0;
  #played = false;
  #spoke = false;
  #warned = false;

  constructor({ settings }: Script, context: FarEndContext) {
    this.#recorded = settings;
    this.#context = context;
  }

  /** `sent` is how many bytes came before these. */
  programSent(sent: number): void {
    while (this.#recorded[this.#index + 1]?.sent <= sent) this.#index++;
    this.#judge(this.#recorded.slice(this.#index, this.#index + 1));
    this.#spoke = true;
  }

  devicePlayed(): void {
    this.#played = true;
  }

  /** A program that only listens is judged now, since bytes may come before it has set the port. */
  portClosed(): void {
    if (this.#played && !this.#spoke) this.#judge(this.#recorded);
    this.#played = this.#spoke = false;
  }

  #judge(allowed: Script['settings']): void {
    const { port, uart, log } = this.#context;
    const { format } = uart.port;
    // A receiver checks one stop bit, so their number does not matter.
    const fits = ({ settings }: { settings: LineSettings }): boolean =>
      differencesOf(settings, format).every((key) => key === 'stopBits');
    if (this.#warned || allowed.length === 0 || allowed.some(fits)) return;
    this.#warned = true;
    log.warn(
      `${port} is at ${describeSettings(format)}, but its recording was made at ` +
        `${describeSettings(allowed[allowed.length - 1].settings)}; ` +
        'the real device would not work with that, so set the port as it was',
    );
  }
}
