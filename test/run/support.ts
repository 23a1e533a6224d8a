/** What the tests of `ttyfs run` share. */
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CHECK_NAMES } from '../../src/run/doctor.js';
import { bash, MAIN, output, type Result, ROOT, run, tempDir } from '../support/mount.js';

/** The command line that runs a bash script under `ttyfs run`. */
export function underRun(script: string, ...options: string[]): string[] {
  return [process.execPath, MAIN, 'run', ...options, '--', ...bash(script)];
}

/** Compiles a C file of this folder, and returns the result's path. */
export async function compile(source: string, ...flags: string[]): Promise<string> {
  const path = join(tempDir(), source.replace(/\.c$/, ''));
  await output(run(['cc', '-Wall', '-o', path, join(import.meta.dirname, source), ...flags]));
  return path;
}

/** The built package in a new folder called `name`. */
export function copyOfPackage(name: string, { native = true } = {}) {
  const root = join(tempDir(), name);
  const filter = (path: string) => native || !path.includes('/dist/native/linux-');
  cpSync(join(ROOT, 'dist'), join(root, 'dist'), { recursive: true, filter });
  cpSync(join(ROOT, 'package.json'), join(root, 'package.json'));
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  return { root, main: join(root, 'dist/cli/main.js') };
}

/** Sends a line from ttyS0 to ttyS1, and prints it. */
export const EXCHANGE = 'exec 3<$TTYFS_DIR/ttyS1; echo hello >$TTYFS_DIR/ttyS0; head -n1 <&3';

/** Each check of `ttyfs doctor` that is not ok, by name. Yama and CUSE are the machine's own business. */
export function complaints({ stdout }: Result) {
  const rows = stdout
    .trimEnd()
    .split('\n')
    .map((line) => line.split(/ {2,}/));
  expect(rows).toHaveLength(CHECK_NAMES.length);
  const bad = rows.filter(
    ([result, name]) => result !== 'ok' && !['ptrace (mount)', 'cuse'].includes(name),
  );
  return Object.fromEntries(bad.map(([result, name, text]) => [name, `${result}: ${text}`]));
}

/** Stops the script unless each serial port in /dev is on the mount. */
const GUARD = `
  ours() { for name; do test $(stat -c %d /dev/$name) = $(stat -c %d $TTYFS_DIR) || exit 99; done; }
  ours $(ls /dev | grep -E '^tty(S|USB|ACM)')`;

/** The command line that runs a bash script under `ttyfs run --dev`. */
export function inDev(script: string, ...options: string[]): string[] {
  return underRun(`${GUARD}\n${script}`, '--dev', ...options);
}
