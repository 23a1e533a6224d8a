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
/** The kernel names a thread's call only once it sleeps, which may need our processor. */
const NAP_MS = 0.02;
const NAPS = 500;
const neverChanges = new Int32Array(new SharedArrayBuffer(4));

/**
 * Whether the thread is in sendfile or splice. Undefined if it does not go to sleep for its
 * request, as with asynchronous I/O.
 */
export function isSplicing(pid: number): boolean | undefined {
  for (let nap = 0; nap < NAPS; nap++) {
    const call = readProc(pid, 'syscall').toString();
    if (!call.startsWith('running')) return SPLICING_CALLS.has(parseInt(call));
    Atomics.wait(neverChanges, 0, 0, NAP_MS);
  }
  return undefined;
}
