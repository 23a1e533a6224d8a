/** The command's environment. src/native/preload/ports.c reads what is set for it here. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  ASAN_OPTION,
  fitsLdPreload,
  PRELOAD,
  PRELOAD_FOLDER,
  preloadEntry,
} from '../native/preload.js';
import type { Ports } from './ports.js';
import type { Scratch } from './scratch.js';

function joined(separator: string, ...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(separator);
}

export function commandEnvironment(
  ports: Ports,
  scratch: Scratch,
  dev: boolean,
): NodeJS.ProcessEnv {
  // libudev would pass over the entries in /sys that are not on sysfs.
  const env = dev ? { ...process.env, SYSTEMD_DEVICE_VERIFY_SYSFS: '0' } : process.env;
  if (!existsSync(PRELOAD)) return { ...env, TTYFS_DIR: ports.dir };
  const folder = fitsLdPreload(PRELOAD_FOLDER) ? PRELOAD_FOLDER : scratch.link(PRELOAD_FOLDER);
  const preload = join(folder, preloadEntry());
  const loaded = env.LD_PRELOAD?.split(/[ :]/).includes(preload);
  return {
    ...env,
    TTYFS_DIR: ports.dir,
    TTYFS_MOUNTS: joined(' ', ports.device, env.TTYFS_MOUNTS),
    TTYFS_PTRACER: ports.ptracer?.toString() ?? env.TTYFS_PTRACER,
    LD_PRELOAD: loaded ? env.LD_PRELOAD : joined(':', env.LD_PRELOAD, preload),
    ASAN_OPTIONS: joined(':', ASAN_OPTION, env.ASAN_OPTIONS),
  };
}
