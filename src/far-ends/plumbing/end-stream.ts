/** Closes a far end's stream without losing what was last written to it. */
import type { Duplex } from 'node:stream';

/** How long a far end has to take the rest and finish. */
export const GRACE_MS = 1000;

export async function endStream(stream: Duplex): Promise<void> {
  if (stream.destroyed) return;
  await new Promise<void>((resolve) => {
    const limit = setTimeout(done, GRACE_MS);
    function done(): void {
      clearTimeout(limit);
      resolve();
    }
    // Closing a socket with input unread resets it, and a reset may overtake the last bytes.
    stream.removeAllListeners('data').once('close', done).end().resume();
  });
  stream.destroy();
}
