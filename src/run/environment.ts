/** The command's environment. src/native/preload/ports.c reads what is set for it here. */
import { existsSync } from 'node:fs';
import { nativePath } from '../native/addon.js';
import type { Ports } from './ports.js';
import type { Scratch } from './scratch.js';

export const PRELOAD = nativePath('ttyfs-preload.so');

function joined(separator: string, ...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(separator);
}

export function commandEnvironment(ports: Ports, scratch: Scratch): NodeJS.ProcessEnv {
  const { env } = process;
  if (!existsSync(PRELOAD)) return { ...env, TTYFS_DIR: ports.dir };
  // LD_PRELOAD has no way to quote its separators, or the `$` of its tokens.
  const preload = /[\s:$]/.test(PRELOAD) ? scratch.link(PRELOAD) : PRELOAD;
  const loaded = env.LD_PRELOAD?.split(/[ :]/).includes(preload);
  return {
    ...env,
    TTYFS_DIR: ports.dir,
    TTYFS_MOUNTS: joined(' ', ports.device, env.TTYFS_MOUNTS),
    TTYFS_PTRACER: ports.ptracer?.toString() ?? env.TTYFS_PTRACER,
    LD_PRELOAD: loaded ? env.LD_PRELOAD : joined(':', env.LD_PRELOAD, preload),
    // AddressSanitizer refuses to start if any library is loaded before its own.
    ASAN_OPTIONS: joined(':', 'verify_asan_link_order=0', env.ASAN_OPTIONS),
  };
}
