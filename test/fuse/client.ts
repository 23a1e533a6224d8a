/** Runs a test's own Python lines, with the helpers of client.py, as a client of a real mount. */
import { fileURLToPath } from 'node:url';
import { mount, output, PYTHON, type TestMount } from '../support/mount.js';

export const HERE = fileURLToPath(new URL('.', import.meta.url));
export const FAST = ['--raw', '--speed', 'max'];

export function python(lines: string): string[] {
  const indent = /^\n( *)/.exec(lines)?.[1] ?? '';
  const code = lines.replaceAll(`\n${indent}`, '\n');
  const prelude = `import sys; sys.path.insert(0, ${JSON.stringify(HERE)}); from client import *`;
  return [PYTHON, '-IB', '-c', `${prelude}\n${code}`];
}

/** Rejects if an assertion in `lines` fails, or the server has logged a bug. */
export async function client(
  tty: Pick<TestMount, 'server' | 'run'>,
  lines: string,
  prefix: string[] = [],
) {
  const env = { SERVER: String(tty.server.pid) };
  const stdout = await output(tty.run([...prefix, ...python(lines)], { env }));
  if (tty.server.stderr().includes('a bug in')) throw new Error(tty.server.stderr());
  return stdout;
}

/** The body of a test that is one client of a new mount. */
export function scenario(args: string[], lines: string) {
  return async () => void (await client(await mount(args), lines));
}
