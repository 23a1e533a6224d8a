// Brings dist/ up to date, and does nothing if it is. Types are left to `npm run typecheck`.
// Usage: build.mjs [--force] [--no-native]
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { refresh } from './refresh.mjs';

const TSC = 'node_modules/typescript/bin/tsc';
const STAMP = 'dist/.stamp';

function node(...args) {
  if (spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
}

/** What was compiled from a source file that has since been moved or removed. */
function removeOrphans() {
  for (const name of readdirSync('dist', { recursive: true })) {
    const stem = /^(?!bundle\/)(.*)\.(js|d\.ts)$/.exec(name)?.[1];
    if (stem && !existsSync(`src/${stem}.ts`)) rmSync(`dist/${name}`);
  }
}

function compile() {
  if (!existsSync(TSC)) {
    console.error("ttyfs: the compiler is not installed; run 'npm ci' first");
    process.exit(1);
  }
  console.error('ttyfs: building');
  node(TSC, '--noCheck');
  node('scripts/bundle.mjs');
  removeOrphans();
  // A folder for the PATH, with nothing in it but the command. A package cannot hold links.
  mkdirSync('dist/bin', { recursive: true });
  writeFileSync('dist/bin/ttyfs', '#!/bin/sh\nexec node "${0%/*}/../cli/main.js" "$@"\n', {
    mode: 0o755,
  });
  writeFileSync(STAMP, '');
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const bundler = ['scripts/bundle.mjs', 'scripts/cache-bytecode.mjs'];
await refresh(STAMP, ['src', 'tsconfig.json', 'package-lock.json', ...bundler], compile);
if (!process.argv.includes('--no-native')) await import('./build-native.mjs');
