/**
 * What a far end has yet to do on the line, in order: a pin that is set after some bytes changes
 * when the last of them has left. Its owner bounds it, by holding back the source of the steps.
 */
import { LSR } from '../../abi/pxa-uart.js';
import type { Clock, Timer } from '../../base/clock.js';
import type { InputPins } from '../../hardware/line-event.js';
import type { RemoteUart } from '../../hardware/remote-uart.js';
import type { FarEndContext } from '../far-end.js';

type Step = { bytes: Uint8Array } | { waitNs: () => number } | { action: () => void };

const NOTHING = new Uint8Array(0);

export class Outbox {
  readonly #context: FarEndContext;
  readonly #uart: RemoteUart;
  readonly #clock: Clock;
  readonly #next: Timer;
  readonly #wait: Timer;
  #steps: Step[] = [];
  #first = 0;

  constructor(context: FarEndContext) {
    this.#context = context;
    this.#uart = context.uart;
    this.#clock = context.clock;
    this.#next = this.#clock.timer(() => this.#run());
    this.#wait = this.#clock.timer(() => this.#run());
    this.#uart.onDrained = () => this.#runSoon();
  }

  /** Keeps `bytes`, which must not change. */
  send(bytes: Uint8Array): void {
    this.#add({ bytes });
  }

  /**
   * Passes on what the receiver of another line has met. `errors` holds LSR.PE and LSR.FE for a
   * damaged `byte`, or is LSR.OE for bytes that were lost, or LSR.BI for a break.
   */
  relayError(errors: number, byte = 0): void {
    if (errors & LSR.BI) {
      this.setBreak(true);
      return this.setBreak(false);
    }
    this.do(() => this.#uart.setErrors(errors));
    this.send(Uint8Array.of(byte));
    this.do(() => this.#uart.setErrors(0));
  }

  /** Lets so much of the line's time pass. */
  wait(waitNs: number): void {
    this.#add({ waitNs: () => waitNs });
  }

  /** Lets the time of so many frames pass, at the settings that then hold. */
  waitFrames(count: number): void {
    this.#add({ waitNs: () => count * this.#uart.format.frameNs });
  }

  setPins(pins: Partial<InputPins>): void {
    this.do(() => this.#uart.setPins(pins));
  }

  /** However soon the next step follows, a receiver sees a whole break and then an idle line. */
  setBreak(on: boolean): void {
    this.do(() => this.#uart.setBreak(on));
    this.waitFrames(on ? 2 : 1);
  }

  /** Runs `action`, inside the gate, once all before it is done. */
  do(action: () => void): void {
    this.#add({ action });
  }

  /** Drops the bytes that have not begun to leave. The other steps stay. */
  discard(): void {
    for (const step of this.#steps) if ('bytes' in step) step.bytes = NOTHING;
    this.#context.enter(() => {
      this.#uart.discard();
      this.#runSoon();
    });
  }

  /** Does at once the steps that are due. Not for the middle of the line's work. */
  catchUp(): void {
    this.#context.enter(() => this.#run());
  }

  close(): void {
    this.#steps = [];
    this.#first = 0;
    this.#uart.onDrained = undefined;
    this.#context.enter(() => {
      this.#next.disarm();
      this.#wait.disarm();
    });
  }

  #add(step: Step): void {
    const wasEmpty = this.#first === this.#steps.length;
    this.#steps.push(step);
    if (wasEmpty) this.#context.enter(() => this.#runSoon());
  }

  /** No line time passes until then, so the frames of two steps follow without a gap. */
  #runSoon(): void {
    this.#next.armAt(this.#clock.nowNs());
  }

  #run(): void {
    while (this.#first < this.#steps.length && this.#uart.idle && !this.#wait.armed) {
      const step = this.#steps[this.#first];
      if ('bytes' in step) {
        step.bytes = step.bytes.subarray(this.#uart.write(step.bytes));
        if (step.bytes.length > 0) break;
      }
      this.#first++;
      if ('waitNs' in step) this.#wait.armAt(this.#clock.nowNs() + step.waitNs());
      if ('action' in step) step.action();
    }
    if (2 * this.#first < this.#steps.length) return;
    this.#steps = this.#steps.slice(this.#first);
    this.#first = 0;
  }
}
