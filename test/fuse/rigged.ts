/** Starts rigged-server.mjs. */
import { join } from 'node:path';
import { run, type RunOptions, start, tempDir } from '../support/mount.js';
import { HERE } from './client.js';

export async function mountRigged(rigging: object) {
  const dir = tempDir();
  const script = join(HERE, 'rigged-server.mjs');
  const server = start([process.execPath, script, dir, JSON.stringify(rigging)]);
  await server.waitFor('ready');
  return {
    server,
    run: (argv: string[], { env }: RunOptions = {}) =>
      run(argv, { env: { TTYFS_DIR: dir, ...env } }),
  };
}
