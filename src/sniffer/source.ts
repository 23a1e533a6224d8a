/** What a sniffer gets from the tap on a port, whether that is in a server or in this process. */
import type { RecordedEvent, RecordingHeader } from '../recording/events.js';

export interface SniffStart {
  readonly header: RecordingHeader;
  /** The highest rate that the port can be set to. */
  readonly maxBaud: number;
}

/** No later event of a sniffer's stream tells of anything before this time. */
export interface Settled {
  readonly settledNs: number;
}

export interface SniffBatch {
  readonly events: readonly RecordedEvent[];
  /** No later event tells of anything before this time. */
  readonly settledNs: number;
}

export interface SniffSource extends SniffStart {
  batches(): AsyncIterable<SniffBatch>;
  /** Asks for the last batch. */
  stop(): void;
  abandon(): void;
}
