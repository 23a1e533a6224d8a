/** What the tests of `ttyfs run` share. */
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { bash, MAIN, output, ROOT, run, tempDir } from '../support/mount.js';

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
