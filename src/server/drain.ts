/** What an orderly end waits for, so that the last bytes that programs wrote still arrive. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../base/log.js';
import type { Board } from '../board/board.js';
import type { Mount } from '../fuse/transport.js';

/** Just over a port's closing_wait, after which Linux gives up on its output as well. */
const CLOSES_MS = 31_000;
const FAR_ENDS_MS = 2000;
const NOTICE_MS = 1000;
/** A receiver holds its last bytes for four frames, of at most 12 bits, before it interrupts. */
const RECEIVE_BITS = 5 * 12;
/** For a reader that is woken to get its turn. */
const READER_MS = 50;
/** Input that is still unread after so long has no reader. */
const UNREAD_MS = 1000;
const CHECK_EVERY_MS = 5;

/** Waits for `work`, but no longer than `ms`, or than until `hurry` is aborted. */
async function within(ms: number, hurry: AbortSignal, work?: Promise<void>): Promise<void> {
  const done = new AbortController();
  const stop = (): void => done.abort();
  hurry.addEventListener('abort', stop);
  if (hurry.aborted) stop();
  const limit = sleep(ms, undefined, { signal: done.signal }).catch(() => undefined);
  await Promise.race(work ? [work, limit] : [limit]).finally(stop);
  hurry.removeEventListener('abort', stop);
}

/** How long the ports that are still open need to hand over what has just reached them. */
function receiveMs({ driver, description: { speed } }: Board): number {
  const bauds = driver.tty_driver.ttys.flatMap((tty) => tty?.termios.c_ospeed || []);
  if (bauds.length === 0) return 0;
  const lineMs = speed === 'max' ? 0 : (1000 * RECEIVE_BITS) / Math.min(...bauds) / speed;
  return Math.min(READER_MS + lineMs, FAR_ENDS_MS);
}

export async function drain(
  mount: Mount,
  board: Board,
  log: Log,
  hurry: AbortSignal,
): Promise<void> {
  const notice = setTimeout(
    () => log.info('waiting for closed ports to send their last bytes; a signal ends this'),
    NOTICE_MS,
  );
  await within(CLOSES_MS, hurry, mount.closesFinished()).finally(() => clearTimeout(notice));
  const ms = receiveMs(board);
  if (ms > 0) await within(ms, hurry);
  await within(FAR_ENDS_MS, hurry, board.drained());
}

/** A hangup throws unread input away, and on a busy host a reader may not have had its turn yet. */
export async function awaitReaders(
  { driver }: Board,
  hurry: AbortSignal,
  limitMs = UNREAD_MS,
): Promise<void> {
  const endMs = performance.now() + limitMs;
  const unread = (): boolean =>
    driver.tty_driver.ttys.some((tty) => tty?.ldisc.chars_in_buffer?.(tty));
  while (unread() && !hurry.aborted && performance.now() < endMs) await sleep(CHECK_EVERY_MS);
}
