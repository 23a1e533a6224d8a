/** What a sniffer sees at one port, and a recording holds. Directions are the port's own. */
import type { Direction, LineError, Pins } from '../hardware/line-event.js';
import type { LineSettings } from '../hardware/line-format.js';

export interface RecordingHeader {
  readonly port: string;
  /** The wall time of `timeNs` 0, in ISO 8601. */
  readonly started: string;
}

export type RecordedChange =
  /**
   * Frames on a wire, back to back from `startNs` to `timeNs`, as their sender meant them.
   * `settings` are the sender's, and are there only where they differ from the port's.
   */
  | {
      type: 'data';
      direction: Direction;
      startNs: number;
      bytes: Uint8Array;
      settings?: LineSettings;
    }
  /** What the port's receiver made of its wire, only where that is not the data that was sent. */
  | { type: 'received'; bytes: Uint8Array; errors: readonly LineError[] }
  /** Bytes that the port has counted as lost; `cause` is the counter's name in its status. */
  | { type: 'lost'; cause: string; count: number }
  /** A sender holds a wire low, or lets go. */
  | { type: 'break'; direction: Direction; on: boolean }
  | { type: 'pins'; pins: Pins }
  | { type: 'settings'; settings: LineSettings }
  /** The UART was switched on by a first open, or off. */
  | { type: 'power'; on: boolean }
  /** The sniffer was too slow, and missed so many events, which held so many bytes of data. */
  | { type: 'gap'; missedEvents: number; missedBytes: number }
  /** The sniffer stopped in good order. */
  | { type: 'end' };

/**
 * `timeNs` is the line's time since the sniffer started. The first three events give the settings,
 * pins and power at that moment, and the same three follow a gap.
 */
export type RecordedEvent = RecordedChange & { timeNs: number };

export const PIN_NAMES = ['dtr', 'rts', 'cts', 'dsr', 'dcd', 'ri'] as const;

/** Recorded times are rounded, so moments this close count as one. */
export const ROUNDING_NS = 2;

export function startOf(event: RecordedEvent): number {
  return event.type === 'data' ? event.startNs : event.timeNs;
}
