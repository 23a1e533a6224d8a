/** The library's sniffer. It always reads, so its files are whole whether or not a test looks. */
import { EventEmitter, once } from 'node:events';
import '../base/disposable.js';
import type { RecordedEvent } from '../recording/events.js';
import type { Sniffer } from './api.js';
import { Backlog } from './backlog.js';
import { SniffFiles, type SniffPaths } from './files.js';
import type { SniffSource } from './source.js';

const STATE_EVENTS = ['settings', 'pins', 'power'];

export class KeepingSniffer implements Sniffer {
  /** Resolves once the files are complete, or cannot be. */
  readonly ended: Promise<void>;

  readonly #source: SniffSource;
  readonly #kept = new Backlog();
  /** The latest of each of `STATE_EVENTS`, to be told again after a gap. */
  readonly #state = new Map<string, RecordedEvent>();
  readonly #news = new EventEmitter();
  #loops = 0;
  #over = false;
  #failure: { error: unknown } | undefined;

  constructor(source: SniffSource, paths: SniffPaths) {
    this.#source = source;
    try {
      this.ended = this.#follow(new SniffFiles(paths, source));
    } catch (error) {
      source.abandon();
      throw error;
    }
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RecordedEvent> {
    this.#loops++;
    try {
      for (;;) {
        const event = this.#take();
        if (event) yield event;
        else if (this.#over) return this.throwFailure();
        else await once(this.#news, 'news');
      }
    } finally {
      this.#loops--;
    }
  }

  async stop(): Promise<RecordedEvent[]> {
    if (!this.#over) this.#source.stop();
    await this.ended;
    this.throwFailure();
    const events: RecordedEvent[] = [];
    // A loop that is under way gets the rest itself.
    for (let event; this.#loops === 0 && (event = this.#take());) events.push(event);
    return events;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  /** Throws what went wrong, unless somebody has been told. */
  throwFailure(): void {
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure.error;
  }

  async #follow(files: SniffFiles): Promise<void> {
    try {
      for await (const events of files.writing(this.#source.batches())) {
        for (const event of events) this.#keep(event);
        this.#news.emit('news');
      }
    } catch (error) {
      this.#failure = { error };
      this.#source.abandon();
    }
    this.#over = true;
    this.#news.emit('news');
  }

  #keep(event: RecordedEvent): void {
    const kept = this.#kept;
    const { type, timeNs } = event;
    if (type === 'end') kept.makeRoom();
    if (kept.readyToResume || (type === 'end' && kept.overflowed)) {
      kept.resume(timeNs);
      for (const state of this.#state.values()) kept.add({ ...state, timeNs });
    }
    if (STATE_EVENTS.includes(type)) this.#state.set(type, event);
    kept.add(event);
  }

  #take(): RecordedEvent | undefined {
    return this.#kept.take() as RecordedEvent | undefined;
  }
}
