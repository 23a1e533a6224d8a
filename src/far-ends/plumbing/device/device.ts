/** The public interface of a device that is written in JavaScript. */
import type { InputPins, OutputPins } from '../../../hardware/line-event.js';
import type { LineSettings } from '../../../hardware/line-format.js';

/**
 * The default export of a `device:` module. It is called once for each cable, which is plugged in
 * when it returns or first awaits: add listeners and set the first pins before that. If it or one
 * of its listeners throws or rejects, the cable is pulled out and the run fails.
 */
export type Device = (line: DeviceLine) => unknown;

/**
 * What a device is told, in the order in which it happened on the line. If a listener returns a
 * promise the next event waits for it, and so, before long, does the program that is writing.
 */
export interface DeviceEvents {
  /** Bytes from the port, in pieces of any size. */
  data: (bytes: Buffer) => unknown;
  /** The port's DTR or RTS has changed. An open raises both, and the last close drops them. */
  pins: (pins: OutputPins) => unknown;
  /** The port's baud rate or framing has changed. */
  settings: (settings: LineSettings) => unknown;
  /** The port has sent a break. */
  break: () => unknown;
  /** The cable is out. This is the last event: stop timers here. */
  close: () => unknown;
}

export interface LineOptions {
  /** What ends a line. Unless told, CR, LF and CR LF each do. */
  readonly delimiter?: string | Uint8Array;
  /** A longer line is dropped, and the log says so. 65536 unless told. */
  readonly maxBytes?: number;
}

/**
 * A device's end of the cable. What it does happens on the line in the order of the calls. Once
 * the cable is out, the promises reject.
 */
export interface DeviceLine {
  /** The port at the other end, such as "ttyS0". */
  readonly port: string;
  /** The port's DTR and RTS, as of the latest event. */
  readonly pins: OutputPins;
  /** The port's settings, as of the latest event. */
  readonly settings: LineSettings;

  on<Event extends keyof DeviceEvents>(event: Event, listener: DeviceEvents[Event]): void;
  /**
   * Calls `listener` with each whole line from the port, however it was split on the way. It gets
   * the line without its delimiter, as UTF-8 text and as bytes.
   */
  onLine(listener: (text: string, bytes: Buffer) => unknown, options?: LineOptions): void;
  /** Resolves when the last byte has left. A string is sent as UTF-8. */
  write(data: Uint8Array | string): Promise<void>;
  /** Holds the line low, for 250 ms of the line's time unless told. Resolves when that is over. */
  sendBreak(durationMs?: number): Promise<void>;
  /** Drives the port's inputs. At first CTS, DSR and DCD are up, and RI is down. */
  setPins(pins: Partial<InputPins>): void;
  /** Gives the device settings of its own, 8N1 unless told. Undefined follows the port's. */
  setSettings(settings: (Partial<LineSettings> & { baud: number }) | undefined): void;
}
