/** `pty:LINK`: a real pty for a terminal program. This runs in a child process. */
import { execFileSync } from 'node:child_process';
import { closeSync, readlinkSync, symlinkSync, unlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { quoted, TtyfsError } from '../base/errors.js';
import type { Prepare } from './plumbing/child/job.js';
import { causeOf, jobPath } from './plumbing/child/owner.js';
import { loadPtyBinding, SIZE, Terminal } from './plumbing/child/terminal.js';

/** Closing the master flushes the client's input, so it has this long for the last bytes. */
const LINGER_MS = 200;

const binding = loadPtyBinding();

function makeLink(target: string, link: string): void {
  try {
    symlinkSync(target, link);
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === 'EEXIST';
    throw new TtyfsError(
      exists
        ? `${quoted(link)} already exists; remove it, or give another name`
        : `cannot make ${quoted(link)} (${causeOf(error)}); give a path in a folder of your own`,
    );
  }
}

/** Whatever has taken the link's place is left alone. */
function removeLink(target: string, link: string): void {
  try {
    if (readlinkSync(link) === target) unlinkSync(link);
  } catch {
    // It is gone, or no longer a link.
  }
}

export const prepare: Prepare = (job) => {
  const link = jobPath(job);
  return Promise.resolve((line) => {
    const { master, slave, pty } = binding.open(SIZE.columns, SIZE.rows);
    const terminal = new Terminal(master, pty, line);
    closeSync(slave);
    let typedAtMs = -Infinity;
    line.on('close', async () => {
      removeLink(pty, link);
      await sleep(Math.max(0, typedAtMs + LINGER_MS - performance.now()));
      terminal.close();
    });
    // A new pty echoes, which would send the port's bytes back to it before any client is there.
    execFileSync('stty', ['raw', '-echo', '-iexten'], { stdio: [terminal.slave, 'ignore', 2] });
    makeLink(pty, link);
    terminal.start();
    line.setStatus(`linked to ${pty}`);

    line.on('data', async (bytes) => {
      await terminal.type(bytes, () => line.unplugged);
      typedAtMs = performance.now();
    });
  });
};
