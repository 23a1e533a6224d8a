/**
 * The sending half of any UART: a shift register that puts frames on a wire, one frame time each.
 *
 * It holds no edges. The wire's level is a function of time (`levelAt`), and every listener is
 * brought up to date before that function changes.
 */
import { type Clock, NS_PER_MS, type Timer } from '../base/clock.js';
import { frameLevels, type LineFormat, lineFormat } from './line-format.js';
import type { Link, Receiver } from './receiver.js';

/** While more bytes follow, the host may sleep this long past the end of a frame. */
const MAX_SLACK_NS = NS_PER_MS;
/** Rounding must not move a time that is on a bit's edge into the bit before. */
const EDGE_TOLERANCE_BITS = 1e-3;

/** Bytes on loan. */
export interface ByteRun {
  bytes: Uint8Array;
  start: number;
  count: number;
}

/** Frames that follow each other without a gap. */
export interface FrameRun extends ByteRun {
  startNs: number;
  format: LineFormat;
}

/** Where a transmitter gets its bytes. */
export interface TxSource {
  /**
   * Points `next` at what may be sent now; false if that is nothing. The bytes must stay as they
   * are until `take`, so call `Transmitter.cut` before dropping any.
   */
  peek(next: ByteRun, farEndReady: boolean): boolean;
  /** So many bytes have gone into the shift register. */
  take(count: number): void;
  /** How many bytes have not been taken. */
  backlog(): number;
  /** The last frame has ended, and no other has started. */
  emptied(): void;
}

export class Transmitter {
  /** Replaced, never changed, so that a listener may unplug while it is being told something. */
  links: readonly Link[] = [];
  /** Frames that have ended. */
  sent = 0;
  /** Frames that were sent with no receiver on the wire. */
  unheard = 0;
  /** A receiver that has left the wire made a byte of the frame in progress. */
  caught = false;
  onSent: ((run: FrameRun) => void) | undefined;
  onBreak: ((on: boolean) => void) | undefined;

  readonly #clock: Clock;
  readonly #source: TxSource;
  readonly #maxRunNs: number;
  readonly #timer: Timer;
  readonly #shifter = new Uint8Array(1);
  readonly #run: FrameRun;
  #format: LineFormat | undefined;
  #busy = false;
  #delivering = false;
  #breaking = false;
  /** Ends this transmitter's use of the clock. */
  readonly dispose: () => void;

  /**
   * Frames that take up to `maxRunNs` together become one event, wherever the receivers would get
   * the very same from them one by one.
   */
  constructor(clock: Clock, source: TxSource, maxRunNs = 0) {
    this.#clock = clock;
    this.#source = source;
    this.#maxRunNs = maxRunNs;
    this.#timer = clock.timer(() => this.#finish());
    const format = lineFormat({ baud: 9600, dataBits: 8, parity: 'none', stopBits: 1 });
    this.#run = { bytes: this.#shifter, start: 0, count: 0, startNs: 0.5, format };
    const forget = clock.onRebase((shiftNs) => (this.#run.startNs -= shiftNs));
    this.dispose = () => {
      forget();
      this.#timer.disarm();
    };
  }

  /** A frame is in the shift register. */
  get busy(): boolean {
    return this.#busy;
  }

  get breaking(): boolean {
    return this.#breaking;
  }

  /** When the frames in progress began. */
  get runStartNs(): number {
    return this.#run.startNs;
  }

  /** Undefined stops the transmitter. A frame that has begun ends as it began. */
  setFormat(format: LineFormat | undefined): void {
    this.cut();
    this.#format = format;
    this.kick();
  }

  /** Holds the wire low. Frames go on being shifted out underneath, unseen. */
  setBreak(on: boolean): void {
    if (on === this.#breaking) return;
    for (const link of this.links) link.receiver.disturb();
    this.#breaking = on;
    this.onBreak?.(on);
    for (const link of this.links) link.receiver.breakChanged(on);
  }

  /** Starts on the source's next bytes, if there are any and nothing is in the way. */
  kick(): void {
    const format = this.#format;
    if (this.#busy || this.#delivering || !format) return;
    const { links } = this;
    let ready = true;
    for (let i = 0; i < links.length; i++) ready &&= links[i].receiver.ready();
    const run = this.#run;
    if (!this.#source.peek(run, ready)) return;

    let count = Math.min(run.count, Math.floor(this.#maxRunNs / format.frameNs) || 1);
    for (let i = 0; i < links.length; i++) {
      count = Math.min(count, links[i].receiver.prepare(links[i], format, run));
    }
    run.format = format;
    run.startNs = this.#clock.nowNs();
    run.count = count;
    this.#busy = true;
    if (count === 1) this.#loadShifter(0);
    this.#armForEnd();
    for (let i = 0; i < links.length; i++) links[i].receiver.runStarted(links[i]);
  }

  /**
   * Delivers the finished frames of a long run and gives back those not yet begun, which leaves
   * things as if it had been sent frame by frame. Due before anything that could affect the rest.
   */
  cut(): void {
    const run = this.#run;
    if (!this.#busy || run.bytes === this.#shifter || this.#delivering) return;
    const elapsed = Math.floor((this.#clock.nowNs() - run.startNs) / run.format.frameNs);
    const finished = Math.min(elapsed, run.count - 1);
    run.count = finished;
    if (finished > 0) this.#deliver();
    run.startNs += finished * run.format.frameNs;
    this.#loadShifter(finished);
    this.#armForEnd();
  }

  /** Cuts a run that has a finished frame, or more than `maxFrames` in all. */
  cutIfPast(maxFrames: number): void {
    const { count, startNs, format } = this.#run;
    if (count > maxFrames || this.#clock.nowNs() >= startNs + format.frameNs) this.cut();
  }

  /** Valid from the last change of the waveform on, and not for a run of several frames. */
  levelAt(timeNs: number): number {
    if (this.#breaking) return 0;
    const bit = this.#bitAt(timeNs);
    if (!this.#busy || bit < 0 || bit >= this.#run.format.stopAt) return 1;
    return (frameLevels(this.#run.format, this.#shifter[0]) >> bit) & 1;
  }

  /** The next time at which the level may change; Infinity if it is steady from here on. */
  nextEdgeAfter(timeNs: number): number {
    const { startNs, format } = this.#run;
    const bit = Math.max(0, this.#bitAt(timeNs) + 1);
    return this.#busy && bit <= format.stopAt ? startNs + bit * format.bitNs : Infinity;
  }

  #bitAt(timeNs: number): number {
    const { startNs, format } = this.#run;
    return Math.floor((timeNs - startNs) / format.bitNs + EDGE_TOLERANCE_BITS);
  }

  /** Makes the run the single frame at `index`, and takes it and those before from the source. */
  #loadShifter(index: number): void {
    const run = this.#run;
    this.#shifter[0] = run.bytes[run.start + index];
    run.bytes = this.#shifter;
    run.start = 0;
    run.count = 1;
    this.#source.take(index + 1);
  }

  #armForEnd(): void {
    const { bytes, startNs, count, format } = this.#run;
    const following = this.#source.backlog() - (bytes === this.#shifter ? 0 : count);
    const slackNs = Math.min(MAX_SLACK_NS, following * format.frameNs);
    this.#timer.armAt(startNs + count * format.frameNs, slackNs);
  }

  #deliver(): void {
    const { links } = this;
    this.#delivering = true;
    try {
      this.onSent?.(this.#run);
      let heard = this.caught;
      this.caught = false;
      for (let i = 0; i < links.length; i++) {
        if (links[i].receiver.runEnded(links[i], this.#run)) heard = true;
      }
      this.sent += this.#run.count;
      if (!heard) this.unheard += this.#run.count;
    } finally {
      this.#delivering = false;
    }
  }

  #finish(): void {
    this.#deliver();
    this.#busy = false;
    if (this.#run.bytes !== this.#shifter) this.#source.take(this.#run.count);
    const { links } = this;
    for (let i = 0; i < links.length; i++) links[i].receiver.release(links[i]);
    this.kick();
    if (this.#busy) return;
    for (let i = 0; i < links.length; i++) links[i].receiver.lineChanged();
    this.#source.emptied();
  }
}

/** Puts `receiver` on `transmitter`'s wire. Returns the function that takes it off. */
export function connect(transmitter: Transmitter, receiver: Receiver): () => void {
  transmitter.cut();
  receiver.disturb();
  const link: Link = { transmitter, receiver, mode: transmitter.busy ? 'late' : 'sampled' };
  transmitter.links = [...transmitter.links, link];
  receiver.links = [...receiver.links, link];
  if (transmitter.breaking) receiver.breakChanged(true);
  else receiver.lineChanged();
  return () => {
    receiver.disturb();
    transmitter.caught ||= receiver.hasCaught(link);
    transmitter.links = transmitter.links.filter((other) => other !== link);
    receiver.links = receiver.links.filter((other) => other !== link);
    if (transmitter.breaking) receiver.breakChanged(false);
    else receiver.lineChanged();
    transmitter.kick();
  };
}
