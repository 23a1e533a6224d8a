/** `ttyfs sniff`: shows a port's line as it happens, and writes it to files. */
import type { Command } from 'commander';
import { SniffFiles, type SniffPaths } from '../../sniffer/files.js';
import { STANDARD_OUTPUT } from '../../sniffer/output-file.js';
import { Screen } from '../../sniffer/screen.js';
import { addDirOption } from '../options.js';
import { PORT_HELP, reachPort } from './connect.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
interface SniffOptions extends SniffPaths {
  readonly quiet?: boolean;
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
    const quiet = options.quiet || [options.record, options.vcd].includes(STANDARD_OUTPUT);
    const screen = quiet ? undefined : new Screen(stop);
    await files.writeAll(sniffer, (events) =>
      files.any ? screen?.offer(events) : screen?.show(events),
    );
  } finally {
    sniffer.abandon();
  }
}

export function define(command: Command): void {
  addDirOption(command)
    .argument('<PORT>', PORT_HELP)
    .option('--record <FILE>', 'also write a recording, as JSON Lines, for replay: or ttyfs show')
    .option('--vcd <FILE>', "also write the pins' waveform, for PulseView or GTKWave")
    .option('--quiet', 'show nothing; only write the files')
    .addHelpText(
      'after',
      '\nA FILE of - is standard output, in place of the view.\nIt runs until Ctrl-C, SIGTERM or the end of the mount.',
    )
    .action((port: string, options: SniffOptions) => sniff(command, port, options));
}
