/** The files that a sniffer writes: a recording and a waveform. */
import { TtyfsError } from '../base/errors.js';
import type { RecordedEvent } from '../recording/events.js';
import { eventLine, headerLine } from '../recording/format.js';
import { VcdWriter } from '../recording/vcd.js';
import { openOutputs, type OutputFile } from './output-file.js';
import type { SniffBatch, SniffSource, SniffStart } from './source.js';

export interface SniffPaths {
  readonly record?: string;
  readonly vcd?: string;
}

export class SniffFiles {
  readonly #start: SniffStart;
  readonly #record: OutputFile | undefined;
  readonly #vcd: OutputFile | undefined;

  /** Opens both, or leaves things as they were. */
  constructor({ record, vcd }: SniffPaths, start: SniffStart) {
    this.#start = start;
    ({ record: this.#record, vcd: this.#vcd } = openOutputs({ record, vcd }));
  }

  get any(): boolean {
    return Boolean(this.#record ?? this.#vcd);
  }

  get readerLeft(): boolean {
    return [this.#record, this.#vcd].some((file) => file?.readerLeft);
  }

  /** Whether both would write their recordings to one file. */
  recordsWith(other: SniffFiles): boolean {
    return Boolean(other.#record && this.#record?.isSameAs(other.#record));
  }

  /** In place of writing: leaves things as they were. */
  discard(): void {
    for (const file of [this.#vcd, this.#record]) file?.discard();
  }

  /** Writes until `source` ends, which it is asked to once nobody reads. `show` gets each batch. */
  async writeAll(
    source: SniffSource,
    show?: (events: readonly RecordedEvent[]) => unknown,
  ): Promise<void> {
    for await (const events of this.writing(source.batches())) {
      if (this.readerLeft) source.stop();
      await show?.(events);
    }
  }

  /** Passes each batch's events on once they are written. Throws at the end if a file has a gap. */
  async *writing(batches: AsyncIterable<SniffBatch>): AsyncGenerator<readonly RecordedEvent[]> {
    const { header, maxBaud } = this.#start;
    const waveform = this.#vcd && new VcdWriter(header, maxBaud);
    let gaps = 0;
    try {
      this.#record?.write(headerLine(header));
      for await (const { events, settledNs } of batches) {
        this.#record?.write(events.map(eventLine).join(''));
        for (const event of events) {
          if (event.type === 'gap') gaps++;
          waveform?.add(event);
        }
        if (waveform) this.#vcd?.write(waveform.take(settledNs));
        yield events;
      }
    } finally {
      this.#close(waveform);
    }
    if (!this.any || gaps === 0) return;
    throw new TtyfsError(
      `the line outran the sniffer, so what it wrote has ${gaps === 1 ? 'a gap' : `${gaps} gaps`}; ` +
        'use a lower --speed, or sniff with --quiet',
    );
  }

  #close(waveform: VcdWriter | undefined): void {
    try {
      if (waveform) this.#vcd?.write(waveform.end());
    } finally {
      for (const file of [this.#record, this.#vcd]) file?.close();
    }
  }
}
