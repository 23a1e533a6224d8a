/** Faults that happen on a port's cable now, whatever is or is not being sent. */
import { type Clock, NS_PER_MS } from '../base/clock.js';
import type { Connector } from './connector.js';
import { connect, Transmitter, type TxSource } from './transmitter.js';

/** Long enough to be a break even if it starts in the middle of a frame. */
const BREAK_FRAMES = 3;
const RING_NS = 100 * NS_PER_MS;

const NOTHING_TO_SEND: TxSource = { peek: () => false, take() {}, backlog: () => 0, emptied() {} };

/** A pulse of some length. One that is asked for during another follows it, so that both count. */
class Pulses {
  readonly #start: () => void;
  #waiting = 0;

  constructor(clock: Clock, lengthNs: () => number, begin: () => () => void) {
    let end: (() => void) | undefined;
    const timer = clock.timer(() => {
      if (end) {
        end();
        end = undefined;
        timer.armAt(clock.nowNs() + lengthNs() / 2); // The gap before the next.
      } else if (--this.#waiting > 0) {
        this.#start();
      }
    });
    this.#start = () => {
      end = begin();
      timer.armAt(clock.nowNs() + lengthNs());
    };
  }

  add(count: number): void {
    const idle = this.#waiting === 0;
    this.#waiting += count;
    if (idle) this.#start();
  }

  /** Cancels those that have not begun. */
  clear(): void {
    this.#waiting = Math.min(this.#waiting, 1);
  }
}

export class Disturbances {
  /** Each shorts the receive wire, which destroys any frames on it. */
  readonly breaks: Pulses;
  readonly rings: Pulses;

  constructor(clock: Clock, connector: Connector) {
    const short = new Transmitter(clock, NOTHING_TO_SEND);
    this.breaks = new Pulses(
      clock,
      () => BREAK_FRAMES * connector.format.frameNs,
      () => {
        const disconnect = connect(short, connector.receiver);
        short.setBreak(true);
        return () => {
          short.setBreak(false);
          disconnect();
        };
      },
    );
    this.rings = new Pulses(
      clock,
      () => RING_NS,
      () => {
        connector.force('ri', true);
        return () => connector.force('ri', undefined);
      },
    );
  }
}
