/** A virtual board's open port: plain words for the system calls that a serial program makes. */
import { isUint8Array } from 'node:util/types';
import { errno } from '../../abi/errno.js';
import { POLLHUP, POLLIN, POLLOUT } from '../../abi/fcntl.js';
import * as I from '../../abi/ioctls.js';
import { struct_termios2, type Termios } from '../../abi/termios.js';
import { type Clock, NS_PER_MS } from '../../base/clock.js';
import '../../base/disposable.js';
import type { PortSettings } from '../../board/description.js';
import { settingsIn, termiosChanged } from '../../board/settings.js';
import { areSettings, VALID_SETTINGS } from '../../far-ends/plumbing/settings.js';
import type { OutputPins, Pins } from '../../hardware/line-event.js';
import type { File } from '../../linux/kernel/file.js';
import { type Blocking, sleep_on } from '../../linux/kernel/sched.js';
import { checkDuration, checkOptions, refusal } from '../arguments.js';
import type { VirtualPort } from './api.js';
import { ioctl, type OpenFile, read } from './open-file.js';

const PIN_BITS = {
  dtr: I.TIOCM_DTR,
  rts: I.TIOCM_RTS,
  cts: I.TIOCM_CTS,
  dsr: I.TIOCM_DSR,
  dcd: I.TIOCM_CAR,
  ri: I.TIOCM_RNG,
};
const QUEUES = new Map(
  Object.entries({ input: I.TCIFLUSH, output: I.TCOFLUSH, both: I.TCIOFLUSH }),
);
const FLOWS = ['none', 'rtscts', 'xonxoff'];
const SETTINGS = {
  baud: ['number'],
  dataBits: ['number'],
  parity: ['string'],
  stopBits: ['number'],
  flow: ['string'],
  raw: ['boolean'],
};

/** TCSBRKP counts in tenths of a second, so this is how a program makes a break of any length. */
function* sendBreak(file: File, clock: Clock, durationMs: number): Blocking<void> {
  yield* ioctl(file, I.TIOCSBRK, 0);
  const reason = yield* sleep_on(undefined, { clock, afterNs: durationMs * NS_PER_MS });
  yield* ioctl(file, I.TIOCCBRK, 0);
  if (reason === 'signal') throw errno('EINTR');
}

export class SteppedPort implements VirtualPort {
  readonly name: string;
  readonly #file: OpenFile;
  readonly #clock: Clock;
  readonly #standard: Termios;

  /** `standard` is what a cooked port's settings are. */
  constructor(file: OpenFile, clock: Clock, standard: Termios) {
    this.name = file.name;
    this.#file = file;
    this.#clock = clock;
    this.#standard = standard;
  }

  async read(options: { count?: number; timeoutMs?: number } = {}): Promise<Buffer> {
    const { count, timeoutMs } = checkOptions(options, {
      count: ['number'],
      timeoutMs: ['number'],
    });
    if (count !== undefined && !(Number.isSafeInteger(count) && count >= 0)) {
      throw refusal('count', count, 'a whole number of bytes');
    }
    if (timeoutMs !== undefined) checkDuration('timeoutMs', timeoutMs);
    return this.#file.call('read', (file) => read(file, count), timeoutMs);
  }

  async write(data: Uint8Array | string): Promise<number> {
    if (typeof data !== 'string' && !isUint8Array(data)) {
      throw refusal('the data', data, 'a string or a Uint8Array');
    }
    return this.#file.call('write', (file) => file.f_op.write(file, Buffer.from(data)));
  }

  poll(): ReturnType<VirtualPort['poll']> {
    const events = this.#file.poll();
    const has = (event: number): boolean => (events & event) !== 0;
    return { readable: has(POLLIN), writable: has(POLLOUT), hungUp: has(POLLHUP) };
  }

  drain(): Promise<void> {
    return this.#file.call('drain', (file) => ioctl(file, I.TCSBRK, 1));
  }

  flush(queue = 'both'): void {
    const which = QUEUES.get(queue);
    if (which === undefined) throw refusal('the queue', queue, [...QUEUES.keys()].join(', '));
    this.#file.ioctlNow('flush', I.TCFLSH, which);
  }

  getSettings(): PortSettings {
    return settingsIn(this.#termios('getSettings'));
  }

  setSettings(settings: Partial<PortSettings>): void {
    const change = checkOptions(settings, SETTINGS);
    const current = this.#termios('setSettings');
    // A rate of 0 hangs up.
    const wanted = { ...settingsIn(current), ...change, baud: change.baud || 1 };
    if (!areSettings(wanted) || !Number.isInteger(change.baud ?? 0)) {
      throw refusal('the settings', settings, VALID_SETTINGS);
    }
    if (!FLOWS.includes(wanted.flow)) throw refusal('flow', wanted.flow, FLOWS.join(', '));
    const termios = termiosChanged(current, this.#standard, change);
    this.#file.ioctlNow('setSettings', I.TCSETS2, struct_termios2.encode(termios));
  }

  getPins(): Pins {
    const word = new Int32Array(1);
    this.#file.ioctlNow('getPins', I.TIOCMGET, new Uint8Array(word.buffer));
    const levels = Object.entries(PIN_BITS).map(([pin, bit]) => [pin, (word[0] & bit) !== 0]);
    return Object.fromEntries(levels) as Pins;
  }

  /** Both change in one call, as a bootloader's reset sequence may need. */
  setPins(pins: Partial<OutputPins>): void {
    const change = checkOptions(pins, { dtr: ['boolean'], rts: ['boolean'] });
    const word = new Int32Array(1);
    const bytes = new Uint8Array(word.buffer);
    this.#file.ioctlNow('setPins', I.TIOCMGET, bytes);
    for (const [pin, level] of Object.entries(change) as [keyof OutputPins, boolean][]) {
      word[0] = level ? word[0] | PIN_BITS[pin] : word[0] & ~PIN_BITS[pin];
    }
    this.#file.ioctlNow('setPins', I.TIOCMSET, bytes);
  }

  async sendBreak(durationMs = 250): Promise<void> {
    checkDuration('the duration', durationMs);
    await this.#file.call('sendBreak', (file) => sendBreak(file, this.#clock, durationMs));
  }

  async ioctl(request: number, argument: number | Uint8Array = 0): Promise<void> {
    if (!Number.isInteger(request)) throw refusal('the request', request, "an ioctl's number");
    if (typeof argument !== 'number' && !isUint8Array(argument)) {
      throw refusal('the argument', argument, 'a number or a Uint8Array');
    }
    await this.#file.call('ioctl', (file) => ioctl(file, request >>> 0, argument));
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #termios(call: string): Termios {
    const bytes = new Uint8Array(struct_termios2.size);
    this.#file.ioctlNow(call, I.TCGETS2, bytes);
    return struct_termios2.decode(bytes, this.#standard);
  }
}
