/** `device:MODULE`: a device written in JavaScript. This runs in the cable's child process. */
import { accessSync, constants } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { quoted, TtyfsError } from '../base/errors.js';
import type { Prepare } from './plumbing/child/job.js';
import { causeOf, enterFolder, jobPath } from './plumbing/child/owner.js';
import type { Device } from './plumbing/device/device.js';

export const prepare: Prepare = async (job) => {
  const path = jobPath(job);
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw new TtyfsError(
      `cannot read ${quoted(path)} (${causeOf(error)}); give the path of a JavaScript module`,
    );
  }
  enterFolder(job);
  const module = (await import(pathToFileURL(path).href).catch((error: unknown) => {
    const [cause] = String(error).split('\n');
    throw new TtyfsError(`cannot load ${quoted(path)} (${cause}); run it with node to see more`);
  })) as { default?: unknown };
  if (typeof module.default === 'function') return module.default as Device;
  throw new TtyfsError(
    `${quoted(path)} exports no device; write 'export default function (line) { ... }' in it`,
  );
};
