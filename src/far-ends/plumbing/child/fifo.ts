/** Real pipes. Those that Node gives a child are sockets, which /dev/stdin cannot open again. */
import { execFileSync } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quoted, TtyfsError } from '../../../base/errors.js';
import { causeOf } from './owner.js';

const { O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } = constants;

export interface Pipe {
  readonly reader: number;
  /** It does not block, until Node makes it a child's standard output. */
  readonly writer: number;
}

function openEnds(path: string): Pipe {
  const both = openSync(path, O_RDWR); // So that neither end waits for the other.
  try {
    return { reader: openSync(path, O_RDONLY), writer: openSync(path, O_WRONLY | O_NONBLOCK) };
  } finally {
    closeSync(both);
  }
}

/** Pipes for a program's standard input and output. */
export function makePipes(): { input: Pipe; output: Pipe } {
  let dir: string | undefined;
  try {
    dir = mkdtempSync(join(tmpdir(), 'ttyfs-pipe-'));
    const [input, output] = [join(dir, 'input'), join(dir, 'output')];
    execFileSync('mkfifo', ['--', input, output]);
    return { input: openEnds(input), output: openEnds(output) };
  } catch (error) {
    throw new TtyfsError(
      `cannot make a pipe in ${quoted(tmpdir())} (${causeOf(error)}); set TMPDIR to a folder of your own`,
    );
  } finally {
    if (dir) rmSync(dir, { recursive: true });
  }
}
