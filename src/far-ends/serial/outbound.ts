/** From the board to a real port: data, settings, DTR, RTS and breaks, in the line's order. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { TCOFLUSH } from '../../abi/ioctls.js';
import { NS_PER_MS } from '../../base/clock.js';
import { lineFormat } from '../../hardware/line-format.js';
import type { DeviceEnd } from '../plumbing/device/device-side.js';
import type { PortState } from '../plumbing/device/protocol.js';
import type { RealPort } from './real-port.js';

/** The driver is given only so much at a time, so that little is left when the cable is pulled. */
const QUEUE_MS = 200;
const RETRY_MS = 2;
const STALLED_RETRY_MS = 20;
/** Linux's default closing_wait: how long a closed port's last bytes wait for flow control. */
const CLOSING_WAIT_MS = 30_000;

export class Outbound {
  readonly #port: RealPort;
  readonly #line: DeviceEnd;
  readonly #onDeclined: (what: string[]) => void;
  #state: PortState;
  #request!: PortState['request'];
  #sending = false;

  constructor(port: RealPort, line: DeviceEnd, onDeclined: (what: string[]) => void) {
    this.#port = port;
    this.#line = line;
    this.#onDeclined = onDeclined;
    const { request, pins, breaking } = (this.#state = line.state);
    this.#setUp(request);
    port.setPin('dtr', pins.dtr);
    port.setPin('rts', pins.rts);
    if (breaking) port.setBreak(true);
  }

  async send(bytes: Uint8Array): Promise<void> {
    const port = this.#port;
    const queueBytes = Math.ceil(QUEUE_MS / this.#frameMs);
    this.#sending = true;
    await this.#workOff(() => {
      const room = queueBytes - port.unsent();
      if (room > 0) bytes = bytes.subarray(port.write(bytes.subarray(0, room)));
      return bytes.length;
    });
  }

  async change(state: PortState): Promise<void> {
    const port = this.#port;
    const old = this.#state;
    const { request, pins, breaking } = (this.#state = state);
    const setUpAnew = !isDeepStrictEqual(request, old.request);
    // Under flow control, RTS is about the other direction, and must not wait for this one.
    const rtsInTurn = pins.rts !== old.pins.rts && !request.rtscts;
    if (setUpAnew || rtsInTurn || pins.dtr !== old.pins.dtr || breaking !== old.breaking) {
      await this.drain();
    }
    this.#setUp(request);
    for (const pin of ['dtr', 'rts'] as const) {
      if (pins[pin] !== old.pins[pin]) port.setPin(pin, pins[pin]);
    }
    if (breaking === old.breaking) return;
    port.setBreak(breaking);
    // However soon the next event follows, the device sees a whole break and then an idle line.
    await sleep(Math.ceil((breaking ? 2 : 1) * this.#frameMs));
  }

  async drain(): Promise<void> {
    if (!this.#sending) return;
    this.#sending = false;
    await this.#workOff(() => this.#port.unsent());
    this.#port.drain();
  }

  get #frameMs(): number {
    return lineFormat(this.#request).frameNs / NS_PER_MS;
  }

  #setUp(request: PortState['request']): void {
    if (isDeepStrictEqual(request, this.#request)) return;
    this.#request = request;
    this.#onDeclined(this.#port.setUp(request));
  }

  /** Repeats `attempt` until it says that no bytes are left, or nobody waits for them any more. */
  async #workOff(attempt: () => number): Promise<void> {
    let movedAtMs = performance.now();
    for (let left = attempt(); left > 0 && !this.#port.gone;) {
      const stalledMs = performance.now() - movedAtMs;
      const stalled = stalledMs > QUEUE_MS + 2 * this.#frameMs;
      const { open, request } = this.#line.latestState;
      if (stalled && this.#line.unplugged) return this.#port.discard(TCOFLUSH);
      if (stalledMs > CLOSING_WAIT_MS && !open) return this.#port.discard(TCOFLUSH);
      // The program may have turned off the very flow control that holds these bytes.
      const { rtscts, softwareFlow } = request;
      if (stalled) this.#setUp({ ...this.#request, rtscts, softwareFlow });
      await sleep(stalled ? STALLED_RETRY_MS : RETRY_MS);
      const before = left;
      left = attempt();
      if (left < before) movedAtMs = performance.now();
    }
  }
}
