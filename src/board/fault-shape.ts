/** How a fault is named and ordered, in `ttyfs inject` and in the library. It is public. */
import type { ByteFault } from '../hardware/line-event.js';

export type ForciblePin = 'cts' | 'dsr' | 'dcd';

export type Fault =
  | ByteFault
  | 'break'
  | 'ring'
  | `${ForciblePin}=${'on' | 'off' | 'auto'}`
  | `noise=${number}`
  | 'clear';

export interface FaultOptions {
  /** How many bytes, breaks or rings; 1 if it is left out. */
  readonly count?: number;
  /** Makes noise repeat. Left out, one is drawn, and the port's status shows it. */
  readonly seed?: number;
}
