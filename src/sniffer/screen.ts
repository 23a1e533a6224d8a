/** A sniffer's view on standard output, for a reader who may be slow or leave. */
import type { RecordedEvent } from '../recording/events.js';
import { LineView } from './view.js';

/** While files are written, a reader of the view may be this far behind before it misses lines. */
const MAX_UNREAD_BYTES = 1 << 20;

export class Screen {
  readonly #view = new LineView(process.stdout.isTTY && process.stdout.hasColors());
  #skipped: Extract<RecordedEvent, { type: 'gap' }> | undefined;
  #gone = false;

  /** `onGone` is called if the reader leaves. */
  constructor(onGone: () => void) {
    process.stdout.once('error', () => {
      this.#gone = true;
      onGone();
    });
  }

  /** Resolves once the reader has taken them, or has gone. */
  show(events: readonly RecordedEvent[]): Promise<unknown> {
    if (this.#gone) return Promise.resolve();
    const all = this.#skipped ? [this.#skipped, ...events] : events;
    this.#skipped = undefined;
    const text = all.map((event) => this.#view.show(event)).join('');
    return new Promise((resolve) => process.stdout.write(text, resolve));
  }

  /** Never waits, so that a slow reader costs the files nothing. */
  offer(events: readonly RecordedEvent[]): void {
    if (process.stdout.writableLength < MAX_UNREAD_BYTES) return void this.show(events);
    for (const event of events) {
      if (event.type === 'end') return void this.show([]);
      const gap = (this.#skipped ??= { type: 'gap', timeNs: 0, missedEvents: 0, missedBytes: 0 });
      gap.timeNs = event.timeNs;
      gap.missedEvents += event.type === 'gap' ? event.missedEvents : 1;
      if (event.type === 'gap') gap.missedBytes += event.missedBytes;
      if (event.type === 'data') gap.missedBytes += event.bytes.length;
    }
  }
}
