/** A level-triggered interrupt line. Linux: kernel/irq and linux/interrupt.h. */
import { errno } from '../../abi/errno.js';
import type { Kernel } from './kernel.js';
import { Work } from './sched.js';

/** A line that stays up through so many calls of its handler is stuck, and is switched off. */
const STUCK_AFTER_CALLS = 100_000;

export class IrqLine {
  readonly number: number;
  readonly #kernel: Kernel;
  readonly #work: Work;
  #handler: (() => void) | undefined;
  #raised = false;
  #calls = 0;

  constructor(kernel: Kernel, number: number) {
    this.number = number;
    this.#kernel = kernel;
    this.#work = new Work(kernel.sched, () => this.#service());
  }

  /** For the device. The handler runs at this virtual instant, but never inside this call. */
  set(raised: boolean): void {
    this.#raised = raised;
    if (raised) this.#work.queue();
    else this.#calls = 0;
  }

  request_irq(handler: () => void): void {
    if (this.#handler) throw errno('EBUSY');
    this.#handler = handler;
    if (this.#raised) this.#work.queue();
  }

  free_irq(): void {
    this.#handler = undefined;
  }

  #service(): void {
    if (!this.#raised || !this.#handler) return;
    if (++this.#calls > STUCK_AFTER_CALLS) {
      this.#calls = 0;
      this.free_irq();
      return this.#kernel.log.bug(`irq ${this.number}`, new Error('its handler never clears it'));
    }
    this.#handler();
    if (this.#raised) this.#work.queue();
  }
}
