/** What /proc tells of a caller, where FUSE does not. A hidden process has neither trait. */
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
