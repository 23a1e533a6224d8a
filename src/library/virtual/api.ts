/** The public interface of a virtual board and its open ports. */
import type { PortSettings } from '../../board/description.js';
import type { OutputPins, Pins } from '../../hardware/line-event.js';
import type { Board } from '../api.js';

/**
 * A board whose time moves only while a call waits, and then jumps from event to event. Whoever
 * awaited a call goes on at the very instant at which it ended.
 */
export interface VirtualBoard extends Board {
  /** Milliseconds of the board's time since it was made, with fractions. */
  now(): number;
  /** Lets so much of the board's time pass. It is also how a device sleeps. */
  advance(durationMs: number): Promise<void>;
  /** open(2). With `nonblock`, a read or a write that would wait rejects with EAGAIN. */
  open(port: string, options?: { readonly nonblock?: boolean }): Promise<VirtualPort>;
  /** Hangs up every port and ends every far end. It rejects if a device threw or a strict rule failed. */
  close(): Promise<void>;
}

/** An open port. A call that fails throws an `Error` whose `code` is the errno, such as "EIO". */
export interface VirtualPort {
  /** Such as "ttyS0". */
  readonly name: string;
  /**
   * One read(2) or, with a `count`, as many as it takes to get so many bytes. An end of file or the
   * time-out ends it with what has come, which may be nothing.
   */
  read(options?: { readonly count?: number; readonly timeoutMs?: number }): Promise<Buffer>;
  /** write(2). Resolves to the count of bytes that the driver has taken. A string is UTF-8. */
  write(data: Uint8Array | string): Promise<number>;
  /** What poll(2) would say now. */
  poll(): { readonly readable: boolean; readonly writable: boolean; readonly hungUp: boolean };
  /** tcdrain(3): resolves when the last byte has left. */
  drain(): Promise<void>;
  /** tcflush(3): throws away what is not yet read, not yet sent, or both. */
  flush(queue?: 'input' | 'output' | 'both'): void;
  getSettings(): PortSettings;
  /** Changes those that are given, at once. */
  setSettings(settings: Partial<PortSettings>): void;
  getPins(): Pins;
  setPins(pins: Partial<OutputPins>): void;
  /** Drains, and then holds the line low, for 250 ms unless told. */
  sendBreak(durationMs?: number): Promise<void>;
  /** Any other ioctl(2), by Linux's number. Bytes stand for what the argument points to. */
  ioctl(request: number, argument?: number | Uint8Array): Promise<void>;
  /** Interrupts the calls that wait on it, and closes it. The last close drains the port. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}
