/** What a program's environment needs for the preload library. preload/ports.c reads it. */
import { nativePath } from './addon.js';

export const PRELOAD = nativePath('ttyfs-preload.so');

/** AddressSanitizer refuses to start if any library is loaded before its own. */
export const ASAN_OPTION = 'verify_asan_link_order=0';

/** LD_PRELOAD has no way to quote its separators, or the `$` of its tokens. */
export function fitsLdPreload(path: string): boolean {
  return !/[\s:$]/.test(path);
}
