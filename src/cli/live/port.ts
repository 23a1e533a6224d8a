/** `ttyfs probe`, `remove`, `suspend`, `resume` and `unwire`, which take a port and nothing else. */
import type { Command } from 'commander';
import { addDirOption } from '../options.js';
import { clientOf, PORT_HELP } from './connect.js';

export function define(command: Command): void {
  const name = command.name() as 'probe' | 'remove' | 'suspend' | 'resume' | 'unwire';
  addDirOption(command)
    .argument('<PORT>', PORT_HELP)
    .action(async (port: string) => (await clientOf(command))[name](port));
}
