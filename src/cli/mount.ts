/** `ttyfs mount`. */
import type { Command } from 'commander';
import { TtyfsError } from '../base/errors.js';
import { shellWord } from '../base/shell.js';
import { createLog } from '../host/log.js';
import { planServer, type ServerOptions } from '../server/options.js';
import { banner } from './banner.js';
import { EXIT } from './exit.js';
import { addServerOptions, DIR_HELP, mountDir } from './options.js';

async function mount(
  given: string | undefined,
  options: ServerOptions & { daemon?: true },
): Promise<void> {
  const plan = { dir: mountDir(given), ...(await planServer(options)) };
  const unmount = `ttyfs unmount ${shellWord(plan.dir)}`;
  const outputTaken = plan.recordings?.some(({ path }) => path === '-');
  if (options.daemon) {
    if (outputTaken) throw new TtyfsError('a daemon has no standard output; give --record a file');
    const { startDaemon } = await import('./daemon.js');
    const ready = await startDaemon(plan);
    console.log(`${ready.banner}\nStop with: ${unmount}   (the server is process ${ready.pid})`);
  } else {
    const { serve } = await import('../server/serve.js');
    const ended = await serve({ ...plan, log: createLog() }, (server) =>
      console[outputTaken ? 'error' : 'log'](`${banner(server)}\nStop with Ctrl-C, or: ${unmount}`),
    );
    if (ended !== 'well') process.exitCode = EXIT.bug;
  }
}

export function define(command: Command): void {
  addServerOptions(command.argument('[DIR]', DIR_HELP))
    .option('--daemon', 'return once the nodes are usable, and serve in the background')
    .action(mount);
}
