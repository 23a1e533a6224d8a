/** A virtual board's methods: the same `Board` that a server has, in this process and stepped. */
import { Duplex } from 'node:stream';
import { NS_PER_MS, sinceStartNs } from '../../base/clock.js';
import '../../base/disposable.js';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { Board } from '../../board/board.js';
import type { Fault, FaultOptions } from '../../board/fault-shape.js';
import { inject } from '../../board/inject.js';
import { boardStatus } from '../../board/status.js';
import type { BoardStatus } from '../../board/status-shape.js';
import { OWN_DEVICE, streamFarEnd } from '../../far-ends/plumbing/device/board-side.js';
import type { Device } from '../../far-ends/plumbing/device/device.js';
import type { Sniffer } from '../../sniffer/api.js';
import type { SniffPaths } from '../../sniffer/files.js';
import { TapSource } from '../../sniffer/tap-source.js';
import { checkDuration, checkOptions, checkType } from '../arguments.js';
import { Attachments } from '../attachments.js';
import { checkFarEnd, FAULT_OPTIONS } from '../plan.js';
import type { VirtualBoard, VirtualPort } from './api.js';
import { OpenFile } from './open-file.js';
import { SteppedPort } from './port.js';
import { boardClosed, type Stepper } from './stepper.js';

/** Every other far end lives outside the board, in real time. */
export function checkVirtual(far: string): void {
  if (/^(loop$|bus(:|$)|rules([@:]|$)|tty[^:]*$)/.test(far)) return;
  const valid = 'ttySN, loop, bus:NAME, rules:FILE, or a function that is the device';
  throw new TtyfsError(`${quoted(far)} is not a far end of a virtual board; give ${valid}`);
}

/** Two streams of which each gives what is written to the other. */
function streamPair(): Duplex[] {
  const ends: Duplex[] = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write(chunk, _encoding, done) {
          // This may be the middle of the line's work, where nothing may call back.
          queueMicrotask(() => ends[other].push(chunk));
          done();
        },
        final(done) {
          queueMicrotask(() => ends[other].push(null));
          done();
        },
      }),
  );
  return ends;
}

/* eslint-disable @typescript-eslint/require-await -- A refusal rejects, as on a mounted board. */
export class SteppedBoard implements VirtualBoard {
  readonly #board: Board;
  readonly #stepper: Stepper;
  readonly #attachments = new Attachments();
  readonly #taps: TapSource[] = [];
  #closed: Promise<void> | undefined;

  constructor(board: Board, stepper: Stepper) {
    this.#board = board;
    this.#stepper = stepper;
  }

  now(): number {
    return sinceStartNs(this.#stepper.clock) / NS_PER_MS;
  }

  async advance(durationMs: number): Promise<void> {
    checkDuration('the duration', durationMs);
    if (this.#closed) throw boardClosed();
    await this.#stepper.sleep(durationMs);
  }

  async open(port: string, options: { nonblock?: boolean } = {}): Promise<VirtualPort> {
    const { nonblock = false } = checkOptions(options, { nonblock: ['boolean'] });
    const board = this.#boardFor(port);
    const file = await OpenFile.open(this.#stepper, board.slot(port).name, nonblock);
    return new SteppedPort(file, board.clock, board.driver.tty_driver.init_termios);
  }

  async status(): Promise<BoardStatus> {
    if (this.#closed) throw boardClosed();
    return this.#stepper.enter(() => boardStatus(this.#board));
  }

  async probe(port: string): Promise<void> {
    this.#boardFor(port).probe(port);
  }

  async remove(port: string): Promise<void> {
    this.#boardFor(port).remove(port);
  }

  async suspend(port: string): Promise<void> {
    const board = this.#boardFor(port);
    await this.#stepper.during((resolve, reject) => void board.suspend(port).then(resolve, reject));
  }

  async resume(port: string): Promise<void> {
    this.#boardFor(port).resume(port);
  }

  async wire(port: string, far: string | Device): Promise<void> {
    checkFarEnd(port, far);
    const board = this.#boardFor(port);
    if (typeof far === 'string') {
      checkVirtual(far);
      return board.wire(port, far);
    }
    const [boardEnd, deviceEnd] = streamPair();
    this.#stepper.devices++;
    deviceEnd.on('close', () => this.#stepper.devices--);
    const wired = board.wire(port, streamFarEnd(OWN_DEVICE, boardEnd));
    await this.#attachments.addDevice(deviceEnd, far, wired);
  }

  async unwire(port: string): Promise<void> {
    await this.#boardFor(port).unwire(port);
  }

  async inject(port: string, fault: Fault, options: FaultOptions = {}): Promise<void> {
    checkType('a fault', fault, ['string']);
    const slot = this.#boardFor(port).slot(port);
    // Noise with no seed would draw one.
    const order = {
      ...(fault.startsWith('noise=') && { seed: 0 }),
      ...checkOptions(options, FAULT_OPTIONS),
    };
    this.#stepper.enter(() => inject(slot, fault, order));
  }

  sniff(port: string, files: SniffPaths = {}): Promise<Sniffer> {
    return this.#attachments.addSniffer(files, () => {
      const tap = new TapSource(this.#boardFor(port).slot(port), this.#stepper);
      this.#taps.push(tap);
      return tap;
    });
  }

  close(): Promise<void> {
    if (this.#closed) return this.#closed.catch(() => undefined);
    return (this.#closed = this.#shutDown());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #shutDown(): Promise<void> {
    await this.#stepper.stopWhile(this.#board.close());
    for (const tap of this.#taps.splice(0)) tap.stop();
    await this.#attachments.finish(
      this.#board.verdicts().map((verdict) => new TtyfsError(verdict)),
    );
  }

  #boardFor(port: string): Board {
    checkType('a port', port, ['string']);
    if (this.#closed) throw boardClosed();
    return this.#board;
  }
}
