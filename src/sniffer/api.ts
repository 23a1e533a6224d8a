/** The library's sniffer, as its users see it. It is public. */
import type { RecordedEvent } from '../recording/events.js';

/**
 * Iterate over it to get events as they come. Those that nobody takes are kept, up to 8 MiB; a
 * `gap` then stands for the rest. It ends with its board at the latest.
 */
export interface Sniffer extends AsyncIterable<RecordedEvent> {
  /** Ends it and completes its files. Resolves to the events that no loop has taken. */
  stop(): Promise<RecordedEvent[]>;
  [Symbol.asyncDispose](): Promise<void>;
}
