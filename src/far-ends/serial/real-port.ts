/** The system calls on one open of a real port. Any of them may block, so only a child makes them. */
import { closeSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { ERRNO } from '../../abi/errno.js';
import * as I from '../../abi/ioctls.js';
import { serial_icounter_struct, type SerialIcounter } from '../../abi/serial.js';
import { struct_termios2, type Termios } from '../../abi/termios.js';
import { quoted, TtyfsError } from '../../base/errors.js';
import type { InputPins, OutputPins } from '../../hardware/line-event.js';
import type { LineSettings } from '../../hardware/line-format.js';
import type { PortRequest } from '../../hardware/remote-uart.js';
import { tty_std_termios } from '../../linux/tty/tty_termios.js';
import { loadAddon, type Watch } from '../../native/addon.js';
import type { Job } from '../plumbing/child/job.js';
import { openPortFile } from './open.js';
import { declined, termiosFor } from './termios.js';

const READ_BYTES = 4096;
const OUTPUT_BITS = { dtr: I.TIOCM_DTR, rts: I.TIOCM_RTS } as const;

const { syscalls } = loadAddon();

export class RealPort {
  /** Why the modem lines cannot be used, if they cannot. */
  readonly noModemLines: string | undefined;
  /** It has been unplugged or hung up, or is closed. No call then does anything. */
  gone = false;

  readonly #fd: number;
  readonly #found: Termios;
  #watch: Watch | undefined;

  constructor(job: Job) {
    this.#fd = openPortFile(job);
    const found = this.#termios();
    if (!found) {
      closeSync(this.#fd);
      throw new TtyfsError(
        `${quoted(job.argument)} is not a serial port; give a path such as /dev/ttyUSB0`,
      );
    }
    this.#found = found;
    const result = this.#ioctl(I.TIOCMGET, new Uint8Array(4));
    if (result === -ERRNO.EPERM)
      this.noModemLines = "its server lacks ptrace rights; see 'ttyfs doctor'";
    else if (result === -ERRNO.ENOTTY) this.noModemLines = 'as on any pty';
    else if (result < 0) this.noModemLines = getSystemErrorName(result);
  }

  /** Returns what the driver does not take. */
  setUp(request: PortRequest & LineSettings): string[] {
    const wanted = termiosFor(request, this.#found);
    this.#ioctl(I.TCSETS2, struct_termios2.encode(wanted));
    return declined(wanted, this.#termios() ?? wanted);
  }

  setPin(pin: keyof OutputPins, on: boolean): void {
    if (this.noModemLines) return;
    this.#ioctl(on ? I.TIOCMBIS : I.TIOCMBIC, Buffer.from(Int32Array.of(OUTPUT_BITS[pin]).buffer));
  }

  setBreak(on: boolean): void {
    this.#ioctl(on ? I.TIOCSBRK : I.TIOCCBRK, 0);
  }

  /** With no modem lines, it is a device that is always ready. */
  inputs(): InputPins {
    if (this.noModemLines) return { cts: true, dsr: true, dcd: true, ri: false };
    const bits = this.#getInt(I.TIOCMGET);
    const up = (bit: number): boolean => (bits & bit) !== 0;
    return {
      cts: up(I.TIOCM_CTS),
      dsr: up(I.TIOCM_DSR),
      dcd: up(I.TIOCM_CAR),
      ri: up(I.TIOCM_RNG),
    };
  }

  counts(): SerialIcounter | undefined {
    const bytes = new Uint8Array(serial_icounter_struct.size);
    return this.#ioctl(I.TIOCGICOUNT, bytes) < 0 ? undefined : serial_icounter_struct.decode(bytes);
  }

  /** How many bytes wait in the driver. Those in the chip are not counted. */
  unsent(): number {
    return this.#getInt(I.TIOCOUTQ);
  }

  /** tcdrain(3). */
  drain(): void {
    this.#ioctl(I.TCSBRK, 1);
  }

  discard(queue: typeof I.TCIFLUSH | typeof I.TCOFLUSH): void {
    this.#ioctl(I.TCFLSH, queue);
  }

  /** Returns how much there was room for. */
  write(bytes: Uint8Array): number {
    return this.gone ? 0 : this.#moved(syscalls.write(this.#fd, bytes, bytes.length));
  }

  /** Empty if nothing has come. */
  read(): Buffer {
    const bytes = Buffer.allocUnsafe(READ_BYTES);
    const result = this.gone ? 0 : syscalls.read(this.#fd, bytes, 0);
    if (result === 0) this.gone = true;
    return Buffer.from(bytes.subarray(0, this.#moved(result)));
  }

  /** Calls back while there is something to read, until it is given undefined. */
  watch(onReadable: (() => void) | undefined): void {
    if (this.#watch) syscalls.unwatch(this.#watch);
    this.#watch = onReadable && !this.gone ? syscalls.watch(this.#fd, onReadable) : undefined;
  }

  /** Leaves the settings as they were found. Due once. */
  close(): void {
    this.watch(undefined);
    this.setBreak(false);
    this.#ioctl(I.TCSETS2, struct_termios2.encode(this.#found));
    this.gone = true;
    try {
      closeSync(this.#fd);
    } catch {
      // The port was a node of a mount that has ended. The descriptor is free all the same.
    }
  }

  #termios(): Termios | undefined {
    const bytes = new Uint8Array(struct_termios2.size);
    if (this.#ioctl(I.TCGETS2, bytes) < 0) return undefined;
    return struct_termios2.decode(bytes, tty_std_termios());
  }

  #getInt(request: number): number {
    const bytes = Buffer.alloc(4);
    this.#ioctl(request, bytes);
    return bytes.readInt32LE();
  }

  /** A driver may lack any request, or fail one for a moment. Only a read or write tells it is gone. */
  #ioctl(request: number, argument: number | Uint8Array): number {
    return this.gone ? -ERRNO.EIO : syscalls.ioctl(this.#fd, request, argument);
  }

  #moved(result: number): number {
    if (result < 0 && result !== -ERRNO.EAGAIN && result !== -ERRNO.EINTR) this.gone = true;
    return Math.max(result, 0);
  }
}
