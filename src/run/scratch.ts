/** A run's temporary folder. It is made when first needed, and goes even if the run is killed. */
import { type ChildProcess, spawn } from 'node:child_process';
import { chmodSync, mkdtempSync, realpathSync, rmdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quoted, TtyfsError } from '../base/errors.js';

const MOUNT = 'tty';
const LINK = 'native';

/** Waits for the end of its input, which comes only with the death of this process. */
const JANITOR = `
read -r _
umount -l -c -i -- "$1/${MOUNT}" || fusermount3 -uz -- "$1/${MOUNT}" || fusermount -uz -- "$1/${MOUNT}"
rm -f -- "$1/${LINK}"
rmdir -- "$1/${MOUNT}" "$1"
`;

function makeFolder(): string {
  try {
    const path = mkdtempSync(join(realpathSync(tmpdir()), 'ttyfs-run-'));
    // Who may open a node is for its own mode to say.
    chmodSync(path, 0o711);
    return path;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new TtyfsError(
      `cannot make a folder in ${quoted(tmpdir())} (${code}); set TMPDIR to a writable folder`,
    );
  }
}

export class Scratch {
  #path: string | undefined;
  #janitor: ChildProcess | undefined;

  /** Where the run's own mount goes. The server makes and removes it. */
  mountPoint(): string {
    return join(this.#folder(), MOUNT);
  }

  /** Another path for `target`. */
  link(target: string): string {
    const path = join(this.#folder(), LINK);
    symlinkSync(target, path);
    return path;
  }

  remove(): void {
    if (this.#path === undefined) return;
    try {
      rmSync(join(this.#path, LINK), { force: true });
      rmdirSync(this.#path);
      this.#janitor?.kill('SIGKILL');
    } catch {
      // What is left is for the janitor.
    }
    this.#janitor?.stdin?.destroy();
  }

  #folder(): string {
    if (this.#path !== undefined) return this.#path;
    this.#path = makeFolder();
    // In a session of its own, it survives a SIGKILL that is sent to the whole job.
    this.#janitor = spawn('/bin/sh', ['-c', JANITOR, 'janitor', this.#path], {
      cwd: '/',
      env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.#janitor.on('error', () => undefined).unref();
    return this.#path;
  }
}
