/** `ttyfs run`: gets a mount, runs a command against it, and clears everything away. */
import { constants } from 'node:os';
import type { Log } from '../base/log.js';
import type { ServerPlan } from '../server/options.js';
import { commandEnvironment } from './environment.js';
import { type Command, type Ending, launch } from './launcher.js';
import { joinPorts, type Ports, servePorts } from './ports.js';
import { Scratch } from './scratch.js';
import { raise, Signals } from './signals.js';

export interface RunRequest {
  readonly argv: readonly string[];
  /** The board to serve, or the folder of a running mount. */
  readonly mount: ServerPlan | string;
  readonly dev: boolean;
  /** Those that the command inherits. */
  readonly descriptors: readonly number[];
  readonly log: Log;
}

/** What lasts for the whole of a run. */
interface Setting {
  readonly signals: Signals;
  readonly scratch: Scratch;
}

async function runCommand(request: RunRequest, ports: Ports, setting: Setting): Promise<Ending> {
  const { argv, dev, descriptors } = request;
  const { signals, scratch } = setting;
  let command: Command | undefined;
  // Before the launcher's first look at the ports, so that no change falls in between.
  const stopWatching = dev
    ? await (await ports.control()).watchNodes(async () => command?.updateDev())
    : undefined;
  try {
    const { aborted, reason } = signals.hurry as { aborted: boolean; reason: NodeJS.Signals };
    if (aborted) return { status: 128 + constants.signals[reason] };
    const env = commandEnvironment(ports, scratch, dev);
    const onStop = (stopped: boolean): void => signals.commandStopped(stopped);
    command = launch({ argv, env, descriptors, dev, onStop });
    signals.passTo(command);
    return await command.ended;
  } finally {
    signals.passTo(undefined);
    stopWatching?.();
  }
}

async function runOnPorts(request: RunRequest, setting: Setting): Promise<Ending> {
  const { mount, log } = request;
  const ports = await (typeof mount === 'string'
    ? joinPorts(mount)
    : servePorts(setting.scratch.mountPoint(), mount, log));
  const finish = (): Promise<string[]> => ports.finish(setting.signals.hurry);
  const ending = await runCommand(request, ports, setting).catch(async (error: unknown) => {
    await finish();
    throw error;
  });
  if (ending.complaint) log.warn(ending.complaint);
  const verdicts = await finish();
  if (verdicts.length === 0 || ending.complaint) return ending;
  for (const verdict of verdicts) log.warn(`the run has failed: ${verdict}`);
  return { ...ending, status: ending.status || 1 };
}

/** Resolves to the exit status. */
export async function run(request: RunRequest): Promise<number> {
  const setting = { signals: new Signals(), scratch: new Scratch() };
  const ending = await runOnPorts(request, setting).finally(() => setting.scratch.remove());
  // A shell ends its script on Ctrl-C only if the program that it waits for has died of it.
  if (ending.interrupted) raise('SIGINT');
  return ending.status;
}
