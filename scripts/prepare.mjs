// npm's prepare step: makes dist/ fit to be packed, for `npm pack` and for an install from git.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const { npm_command: command, npm_config_local_prefix: project } = process.env;
process.chdir(root);

const succeeds = (...args) =>
  spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status === 0;
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`);

// An install from git comes here twice.
function compile() {
  const built = changed('dist/cli/main.d.ts');
  if ([...filesIn('src'), 'tsconfig.json'].every((path) => changed(path) < built)) return;
  if (!succeeds('node_modules/typescript/bin/tsc', '--noCheck')) process.exit(1);
  if (!succeeds('scripts/bundle.mjs')) process.exit(1);
}

function removeOrphans() {
  for (const path of filesIn('dist')) {
    const stem = /^dist(.*)\.(js|d\.ts)$/.exec(path)?.[1];
    if (stem && !stem.startsWith('/bundle/') && !existsSync(`src${stem}.ts`)) rmSync(path);
  }
}

// In a checkout, `npm ci` is followed by a build of only what is needed.
if (command !== 'ci' || project !== root) {
  if (!existsSync('node_modules/typescript')) {
    console.error("ttyfs: the compiler is not installed; run 'npm ci' first");
    process.exit(1);
  }
  compile();
  removeOrphans();
  const hasNativeParts = succeeds('scripts/build-native.mjs');
  if (!hasNativeParts && ['pack', 'publish'].includes(command)) process.exit(1);
}
