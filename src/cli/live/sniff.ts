/** `ttyfs sniff`: shows a port's line as it happens, and writes it to files. */
import type { Command } from 'commander';
import { TtyfsError } from '../../base/errors.js';
import type { Sniffer } from '../../control/sniffer.js';
import type { RecordedEvent } from '../../recording/events.js';
import { eventLine, headerLine } from '../../recording/format.js';
import { VcdWriter } from '../../recording/vcd.js';
import { LineView } from '../../recording/view.js';
import { addDirOption } from '../options.js';
import { clientOf, PORT_HELP } from './connect.js';
import { OutputFile } from './output-file.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** While files are written, a reader of the view may be this far behind before it misses lines. */
const MAX_UNREAD_BYTES = 1 << 20;

interface SniffOptions {
  readonly record?: string;
  readonly vcd?: string;
  readonly quiet?: boolean;
}

interface Files {
  record?: OutputFile;
  vcd?: OutputFile;
}

function openFiles({ record, vcd }: SniffOptions): Files {
  const files: Files = {};
  try {
    if (record !== undefined) files.record = new OutputFile(record);
    if (vcd !== undefined) files.vcd = new OutputFile(vcd);
    if (!files.record || !files.vcd?.isSameAs(files.record)) return files;
    throw new TtyfsError('--record and --vcd name the same file; give each its own');
  } catch (error) {
    for (const file of [files.vcd, files.record]) file?.discard();
    throw error;
  }
}

/** The view on standard output. */
class Screen {
  readonly #view = new LineView(process.stdout.isTTY && process.stdout.hasColors());
  #skipped: Extract<RecordedEvent, { type: 'gap' }> | undefined;

  /** Resolves once the reader has taken them, or has gone. */
  show(events: readonly RecordedEvent[]): Promise<unknown> {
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

async function follow(sniffer: Sniffer, files: Files, screen: Screen | undefined): Promise<void> {
  const writing = Boolean(files.record ?? files.vcd);
  const vcd = files.vcd && new VcdWriter(sniffer.header, sniffer.maxBaud);
  let gaps = 0;
  files.record?.write(headerLine(sniffer.header));
  try {
    for await (const { events, settledNs } of sniffer.batches()) {
      files.record?.write(events.map(eventLine).join(''));
      for (const event of events) {
        if (event.type === 'gap') gaps++;
        vcd?.add(event);
      }
      if (vcd) files.vcd?.write(vcd.take(settledNs));
      if (writing) screen?.offer(events);
      else await screen?.show(events);
    }
  } finally {
    if (vcd) files.vcd?.write(vcd.end());
  }
  for (const file of [files.record, files.vcd]) file?.close();
  if (writing && gaps > 0) {
    throw new TtyfsError(
      `the line outran the sniffer, so what it wrote has ${gaps === 1 ? 'a gap' : `${gaps} gaps`}; ` +
        'use --quiet, or mount with a lower --speed',
    );
  }
}

async function sniff(command: Command, port: string, options: SniffOptions): Promise<void> {
  const sniffer = await (await clientOf(command)).sniff(port);
  try {
    const files = openFiles(options);
    // The first signal ends it in good order; a second one ends it at once.
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      sniffer.stop();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
    process.stdout.once('error', stop);
    await follow(sniffer, files, options.quiet ? undefined : new Screen());
  } finally {
    sniffer.abandon();
  }
}

export function define(command: Command): void {
  addDirOption(command)
    .argument('<PORT>', PORT_HELP)
    .option('--record <FILE>', 'also write a recording, as JSON Lines, for replay: or a script')
    .option('--vcd <FILE>', "also write the pins' waveform, for PulseView or GTKWave")
    .option('--quiet', 'show nothing; only write the files')
    .addHelpText('after', '\nIt runs until Ctrl-C, SIGTERM or the end of the mount.')
    .action((port: string, options: SniffOptions) => sniff(command, port, options));
}
