// npm's prepare step: makes dist/ fit to be packed, for `npm pack` and for an install from git.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const { npm_command: command, npm_config_local_prefix: project } = process.env;

const builds = (...options) =>
  spawnSync(process.execPath, [join(root, 'scripts/build.mjs'), ...options], {
    stdio: ['ignore', 2, 2],
  }).status === 0;

// In a checkout, `npm ci` is followed by a build of only what is needed.
if (command !== 'ci' || project !== root) {
  // A tarball must be whole. An install can do without the C parts.
  const isPacked = ['pack', 'publish'].includes(command);
  if (!builds() && (isPacked || !builds('--no-native'))) process.exit(1);
}
