/** What can be seen at a port's connector. Sniffers, recordings and far ends listen to these. */
import type { LineFormat } from './line-format.js';

/** As the port sees it: `tx` leaves it and `rx` arrives. */
export type Direction = 'tx' | 'rx';

export interface OutputPins {
  readonly dtr: boolean;
  readonly rts: boolean;
}

export interface InputPins {
  readonly cts: boolean;
  readonly dsr: boolean;
  readonly dcd: boolean;
  readonly ri: boolean;
}

export type Pins = OutputPins & InputPins;

export type LineError = 'parity' | 'frame' | 'break' | 'overrun';

/** What can be made to happen to one byte on its way into a receiver. */
export type ByteFault = 'parity' | 'frame' | 'overrun' | 'drop';

/** Any `bytes` are on loan until the listener returns. */
export type LineChange =
  /** Frames that a sender put on a wire, back to back, in its own format. They end at `timeNs`. */
  | { type: 'frames'; direction: Direction; bytes: Uint8Array; format: LineFormat }
  /** What the port's receiver made of its wire. With errors it is a single byte. */
  | { type: 'received'; bytes: Uint8Array; errors: readonly LineError[] }
  /** An injected fault has taken a frame away from the port's receiver. */
  | { type: 'dropped' }
  /** A sender holds a wire low, or lets go. */
  | { type: 'break'; direction: Direction; on: boolean }
  | { type: 'pins'; pins: Pins }
  | { type: 'format'; format: LineFormat }
  /** The UART was switched on by a first open, or off. */
  | { type: 'power'; on: boolean };

/** `timeNs` is the line's time since the board started. */
export type LineEvent = LineChange & { timeNs: number };
export type LineListener = (event: LineEvent) => void;
