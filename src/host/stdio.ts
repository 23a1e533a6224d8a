/** Keeps a process alive and its exit orderly when whatever reads its output goes away. */
import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';

export function surviveLostOutput(): void {
  // A reader may leave early, as `head` does.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

  // Node restores its terminals' settings last of all, and aborts if one of them has hung up.
  const terminals = [0, 1, 2].filter((fd) => isatty(fd));
  process.on('exit', () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd);
  });
}
