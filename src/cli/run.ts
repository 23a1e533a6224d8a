/** `ttyfs run`. */
import type { Command } from 'commander';
import { TtyfsError } from '../base/errors.js';
import { createLog } from '../host/log.js';
import { inheritedDescriptors } from '../run/descriptors.js';
import { run } from '../run/run.js';
import { planServer, type ServerOptions } from '../server/options.js';
import { addServerOptions, mountDir } from './options.js';

interface RunOptions extends ServerOptions {
  readonly dir?: string;
  readonly dev?: boolean;
}

function runningMount(dir: string, options: ServerOptions): string {
  const [option] = Object.keys(options);
  if (option === undefined) return mountDir(dir);
  throw new TtyfsError(
    `--${option} cannot change the running mount that --dir joins; leave one of them out`,
  );
}

export function define(command: Command): void {
  const descriptors = inheritedDescriptors();
  addServerOptions(command)
    .option('--dev', 'show the command the ports as /dev/ttyS0 and up, in place of the real ones')
    .option('--dir <DIR>', 'join the mount that runs at DIR, and make none')
    .argument('<COMMAND...>', 'a program and its arguments; it finds the ports in $TTYFS_DIR')
    .passThroughOptions()
    .action(async (argv: string[], { dir, dev = false, ...options }: RunOptions) => {
      const mount = dir === undefined ? await planServer(options) : runningMount(dir, options);
      process.exitCode = await run({
        argv,
        mount,
        dev,
        descriptors,
        log: createLog({ quiet: true }),
      });
    });
}
