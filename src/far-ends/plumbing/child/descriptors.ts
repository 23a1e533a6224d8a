/** Transfers on descriptors that do not block. */
import { setTimeout as sleep } from 'node:timers/promises';

/** Node cannot wait for a descriptor to become writable, so a full one is tried again and again. */
const MAX_RETRY_MS = 50;

export function unlessBusy(transfer: () => number): number {
  try {
    return transfer();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return 0;
    throw error;
  }
}

/** Resolves when `write` has taken all of `bytes`, or takes none while `giveUp` says so. */
export async function writeAll(
  bytes: Uint8Array,
  write: (rest: Uint8Array) => number,
  giveUp: () => boolean,
): Promise<void> {
  let retryMs = 0;
  while (bytes.length > 0) {
    const count = unlessBusy(() => write(bytes));
    bytes = bytes.subarray(count);
    if (count > 0) retryMs = 0;
    else if (giveUp()) return;
    else await sleep((retryMs = Math.min(2 * retryMs + 1, MAX_RETRY_MS)));
  }
}
