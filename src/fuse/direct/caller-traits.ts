/** What /proc tells of a caller, where FUSE does not. A hidden process has none of these traits. */
import { readProc } from '../../host/processes.js';

/** Whether it runs under `ulimit -f`. */
export function hasSizeLimit(pid: number): boolean {
  return /^Max file size +\d/m.test(readProc(pid, 'limits').toString());
}

/** The auxiliary vector starts with a small number, one word long, and then a value. */
export function is32Bit(pid: number): boolean {
  const auxv = readProc(pid, 'auxv');
  return auxv.length >= 8 && auxv.readUint32LE(4) !== 0;
}

/** sendfile, sendfile64 and splice on x86-64, arm64, i386 and arm. None is a write on another. */
const SPLICING_CALLS = new Set([40, 275, 71, 76, 187, 239, 313, 340]);

/**
 * Whether the thread is in sendfile or splice. Undefined while it runs, since the kernel names a
 * thread's call only once it sleeps.
 */
export function isSplicing(pid: number): boolean | undefined {
  const call = readProc(pid, 'syscall').toString();
  return call.startsWith('running') ? undefined : SPLICING_CALLS.has(parseInt(call));
}
