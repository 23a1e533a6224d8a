/** What a program's environment needs for the preload library. preload/ports.c reads it. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { nativePath } from './addon.js';

export const PRELOAD = nativePath('ttyfs-preload.so');
export const PRELOAD_FOLDER = dirname(PRELOAD);

/** Each program's loader fills this in for itself. scripts/build-native.mjs makes the files. */
const BY_PLATFORM = 'platforms/ttyfs-preload-${PLATFORM}.so';

/** AddressSanitizer refuses to start if any library is loaded before its own. */
export const ASAN_OPTION = 'verify_asan_link_order=0';

/** LD_PRELOAD has no way to quote its separators, or the `$` of its tokens. */
export function fitsLdPreload(path: string): boolean {
  return !/[\s:$]/.test(path);
}

/** A loader may have a name for its platform that the build does not know. */
function loadsQuietly(entry: string): boolean {
  const options = { cwd: PRELOAD_FOLDER, env: { LD_PRELOAD: `./${entry}` } };
  const { status, stderr } = spawnSync('/bin/sh', ['-c', ':'], options);
  return status === 0 && stderr.length === 0;
}

let entry: string | undefined;

/** What goes in LD_PRELOAD, as a path from PRELOAD_FOLDER. */
export function preloadEntry(): string {
  return (entry ??=
    existsSync(nativePath(BY_PLATFORM)) && loadsQuietly(BY_PLATFORM)
      ? BY_PLATFORM
      : basename(PRELOAD));
}
