/** What the commands for a running board share. */
import type { Command } from 'commander';
import { ControlClient } from '../../server/control/client.js';
import { mountDir } from '../options.js';

export const PORT_HELP = 'a port, such as ttyS0';

/** The client of the mount that `--dir`, TTYFS_DIR or the default names. */
export function clientOf(command: Command): Promise<ControlClient> {
  return ControlClient.find(mountDir(command.opts<{ dir?: string }>().dir));
}
