/** The mount that a command is run against: one that this process serves, or one that it joins. */
import { realpathSync } from 'node:fs';
import { quoted, TtyfsError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { findMount, type MountEntry } from '../fuse/mount-point.js';
import type { ControlClient } from '../server/control/client.js';
import type { ServerPlan } from '../server/options.js';

export interface Ports {
  /** Real and absolute. */
  readonly dir: string;
  /** The st_dev of the nodes, as MAJOR:MINOR. */
  readonly device: string;
  /** The server's process id, if the command is not its descendant and must admit it. */
  readonly ptracer?: number;
  control(): Promise<ControlClient>;
  /** Lets output drain, unless `hurry` is aborted. Resolves to what should fail the run. */
  finish(hurry: AbortSignal): Promise<string[]>;
}

function mountAt(dir: string): MountEntry {
  const mount = findMount(dir);
  if (mount?.ours) return mount;
  throw new TtyfsError(`${quoted(dir)} is not a ttyfs mount; start one with 'ttyfs mount'`);
}

/** The same text may come twice, and is then news the second time. */
function without(all: string[], known: string[]): string[] {
  const rest = [...all];
  for (const text of known) if (rest.includes(text)) rest.splice(rest.indexOf(text), 1);
  return rest;
}

export async function servePorts(dir: string, plan: ServerPlan, log: Log): Promise<Ports> {
  const { startServer } = await import('../server/server.js');
  const server = await startServer({ dir, log, ...plan });
  return {
    dir: server.dir,
    device: mountAt(server.dir).device,
    async control() {
      const { ControlClient } = await import('../server/control/client.js');
      return new ControlClient(server.socketPath, server.dir);
    },
    async finish(hurry) {
      hurry.addEventListener('abort', () => void server.abort());
      await (hurry.aborted ? server.abort() : server.stop());
      return server.verdicts();
    },
  };
}

export async function joinPorts(given: string): Promise<Ports> {
  const { ControlClient } = await import('../server/control/client.js');
  const client = await ControlClient.find(given);
  // What went wrong before this run is not its fault.
  const { pid, verdicts: earlier } = await client.request('join', {});
  const dir = realFolderOf(given);
  return {
    dir,
    device: mountAt(dir).device,
    ptracer: pid,
    control: () => Promise.resolve(client),
    async finish(hurry) {
      // The command may have ended the mount, and is free to.
      const reply = await client.request('drain', {}, hurry).catch(() => undefined);
      return without(reply?.verdicts ?? [], earlier);
    },
  };
}

function realFolderOf(dir: string): string {
  try {
    return realpathSync(dir);
  } catch {
    const cure = 'run this as its owner, or mount it with sudo';
    throw new TtyfsError(`FUSE lets only its owner into ${quoted(dir)}; ${cure}`);
  }
}
