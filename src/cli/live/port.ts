/** `ttyfs probe`, `remove`, `suspend`, `resume` and `unwire`, which take a port and nothing else. */
import type { Command } from 'commander';
import { addDirOption } from '../options.js';
import { PORT_HELP, reachPort } from './connect.js';

export function define(command: Command): void {
  const verb = command.name() as 'probe' | 'remove' | 'suspend' | 'resume' | 'unwire';
  addDirOption(command)
    .argument('<PORT>', PORT_HELP)
    .action(async (port: string) => {
      const { client, name } = await reachPort(command, port);
      await client[verb](name);
    });
}
