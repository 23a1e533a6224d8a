/** `device:MODULE`: a device written in JavaScript. This runs in a child process. */
import { accessSync, constants, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { quoted, TtyfsError } from '../base/errors.js';
import { gps } from './devices/gps.js';
import { modem } from './devices/modem.js';
import { type Job, NEEDS_OWN_PROCESS, type Prepare } from './plumbing/child/job.js';
import { causeOf, folderOf, jobPath } from './plumbing/child/owner.js';
import { instanceUrl } from './plumbing/child/sharing/instances.js';
import type { Device } from './plumbing/device/device.js';

const READY = new Map<string, Device>(Object.entries({ modem, gps }));

function namesFile({ cwd, argument }: Job): boolean {
  try {
    return statSync(resolve(cwd, argument)).isFile();
  } catch {
    return false;
  }
}

export const prepare: Prepare = async (job) => {
  const ready = READY.get(job.argument);
  if (ready && !namesFile(job)) return ready;
  const path = jobPath(job);
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw new TtyfsError(
      `cannot read ${quoted(path)} (${causeOf(error)}); give the path of a JavaScript module, ` +
        `or ${[...READY.keys()].join(' or ')}`,
    );
  }
  const url = job.shared ? instanceUrl(path) : pathToFileURL(path).href;
  if (!url) throw new TtyfsError(NEEDS_OWN_PROCESS);
  process.chdir(folderOf(job));
  const module = (await import(url).catch((error: unknown) => {
    const [cause] = String(error).split('\n');
    throw new TtyfsError(`cannot load ${quoted(path)} (${cause}); run it with node to see more`);
  })) as { default?: unknown };
  if (typeof module.default === 'function') return module.default as Device;
  throw new TtyfsError(
    `${quoted(path)} exports no device; write 'export default function (line) { ... }' in it`,
  );
};
