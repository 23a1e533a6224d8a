/** Builds and runs preload-probe.c. */
import { join } from 'node:path';
import { expect } from 'vitest';
import { output, run, tempDir } from '../support/mount.js';
import { underRun } from './support.js';

export async function buildProbe(...compiler: string[]): Promise<string> {
  const path = join(tempDir(), 'probe');
  await output(run([...compiler, '-o', path, join(import.meta.dirname, 'preload-probe.c')]));
  return path;
}

const calls = ['stat', 'lstat', 'fstat', 'fstatat', 'statx'];
export const SEES_PORT = `${calls.map((call) => `${call} 20600 4:65\n`).join('')}ttyname ttyS1\n`;

/** `command` starts the probe. */
export async function expectToSeePort(...command: string[]): Promise<void> {
  const job = [...underRun('"$@" "$TTYFS_DIR/ttyS1"'), 'bash', ...command];
  expect(await run(job)).toMatchObject({ status: 0, stdout: SEES_PORT, stderr: '' });
}
