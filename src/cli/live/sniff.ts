/** `ttyfs sniff`: shows a port's line as it happens, and writes it to files. */
import type { Command } from 'commander';
import { SniffFiles, type SniffPaths } from '../../sniffer/files.js';
import type { Sniffer } from '../../sniffer/remote-source.js';
import type { RecordedEvent } from '../../recording/events.js';
import { LineView } from '../../sniffer/view.js';
import { addDirOption } from '../options.js';
import { clientOf, PORT_HELP } from './connect.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** While files are written, a reader of the view may be this far behind before it misses lines. */
const MAX_UNREAD_BYTES = 1 << 20;

interface SniffOptions extends SniffPaths {
  readonly quiet?: boolean;
}

/** The view on standard output. */
class Screen {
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

async function follow(sniffer: Sniffer, files: SniffFiles, screen?: Screen): Promise<void> {
  for await (const events of files.writing(sniffer.batches())) {
    if (files.any) screen?.offer(events);
    else await screen?.show(events);
  }
}

async function sniff(command: Command, port: string, options: SniffOptions): Promise<void> {
  const sniffer = await (await clientOf(command)).sniff(port);
  try {
    const files = new SniffFiles(options, sniffer);
    // The first signal ends it in good order; a second one ends it at once.
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      sniffer.stop();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
    await follow(sniffer, files, options.quiet ? undefined : new Screen(stop));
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
