/** `ttyfs sniff`: shows a port's line as it happens, and writes it to files. */
import type { Command } from 'commander';
import { SniffFiles, type SniffPaths } from '../../sniffer/files.js';
import { Screen } from '../../sniffer/screen.js';
import type { SniffSource } from '../../sniffer/source.js';
import { addDirOption } from '../options.js';
import { PORT_HELP, reachPort } from './connect.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
interface SniffOptions extends SniffPaths {
  readonly quiet?: boolean;
}

async function follow(sniffer: SniffSource, files: SniffFiles, screen?: Screen): Promise<void> {
  for await (const events of files.writing(sniffer.batches())) {
    if (files.any) screen?.offer(events);
    else await screen?.show(events);
  }
}

async function sniff(command: Command, port: string, options: SniffOptions): Promise<void> {
  const { client, name } = await reachPort(command, port);
  const sniffer = await client.sniff(name);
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
