import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { output, PYTHON, type TestMount } from '../../support/mount.js';

export const TRANSPORTS = ['direct', 'fuse-native'];

const PRELUDE = readFileSync(new URL('prelude.py', import.meta.url), 'utf8');

/** A script may be indented as a whole. */
export function pythonArgs(script: string): string[] {
  const indent = /^ *(?=\S)/m.exec(script)![0];
  return [PYTHON, '-u', '-c', PRELUDE + script.replaceAll(`\n${indent}`, '\n')];
}

/** Runs `script` behind prelude.py, and gives what it passed to `report`. Bytes come as hex. */
export async function python(board: TestMount, script: string, timeoutMs?: number) {
  return JSON.parse(await output(board.run(pythonArgs(script), { timeoutMs })));
}

/** For what gives no event to wait for. The test's own time limit ends it. */
export async function until(condition: () => unknown) {
  while (!(await condition())) await setTimeout(10);
}
