/** Paths as people type them. */
import { homedir } from 'node:os';

/** A shell leaves the ~ as it is in --board=~/b.yaml, and in the second path of ~/a=~/b. */
export function expandHome(path: string): string {
  return path.replace(/^~(?=\/)/, () => homedir());
}
