/** `ttyfs wire`: plugs a cable into a port of a running board. */
import type { Command } from 'commander';
import { parseCable } from '../../board/description.js';
import { addDirOption, addFarEndsHelp } from '../options.js';
import { clientOf } from './connect.js';

export function define(command: Command): void {
  addFarEndsHelp(addDirOption(command))
    .argument('<PORT=FAR>', 'a port and its far end, such as ttyS3=loop')
    .action(async (cable: string) => {
      const { port, far } = parseCable(cable);
      await (await clientOf(command)).wire(port, far);
    });
}
