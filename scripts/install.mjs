// npm's install step. It keeps the compiled parts that came with the package if they work on this
// machine, and else builds them. It never fails, since ttyfs/virtual needs none of them, and nor
// does --transport fuse-native where there is one. A command that lacks a part says how to build it.
// It also caches the commands' bytecode, without which they only start more slowly.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL(`../dist/native/linux-${process.arch}`, import.meta.url));

function partsWork() {
  try {
    createRequire(import.meta.url)(`${folder}/ttyfs.node`);
  } catch {
    return false;
  }
  const env = { LD_PRELOAD: './ttyfs-preload.so' };
  // The launcher explains itself in one line. The loader's complaints would come before it.
  const { stderr } = spawnSync('./launcher', { cwd: folder, env, encoding: 'utf8' });
  return /^This is a part of .*\n$/.test(stderr ?? '');
}

if (!partsWork()) {
  rmSync(folder, { recursive: true, force: true });
  const build = fileURLToPath(new URL('build-native.mjs', import.meta.url));
  spawnSync(process.execPath, [build], { stdio: ['ignore', 2, 2] });
}

const cache = fileURLToPath(new URL('cache-bytecode.mjs', import.meta.url));
spawnSync(process.execPath, [cache], { stdio: 'ignore' });
