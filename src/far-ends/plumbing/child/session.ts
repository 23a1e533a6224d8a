/** Lists and ends a terminal's session: the program, and the jobs that it has started. */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { allProcesses, sendSignal } from '../../../host/processes.js';

const HANGUP_GRACE_MS = 400;
const CHECK_EVERY_MS = 20;

let listing: Promise<ReturnType<typeof allProcesses>> | undefined;

/** Those who ask together share a reading of /proc, or a rack of programs would not end in time. */
export async function livingIn(session: number): Promise<number[]> {
  listing ??= nextTurn().then(() => {
    listing = undefined;
    return allProcesses();
  });
  return (await listing).flatMap((stat) =>
    stat.session === session && !stat.ended ? stat.pid : [],
  );
}

/** SIGHUP, and a moment later SIGKILL for those that are left. */
export async function endSession(session: number): Promise<void> {
  const deadline = performance.now() + HANGUP_GRACE_MS;
  let left = await livingIn(session);
  for (const pid of left) sendSignal(pid, 'SIGHUP');
  while (left.length > 0 && performance.now() < deadline) {
    await sleep(CHECK_EVERY_MS);
    left = await livingIn(session);
  }
  for (const pid of left) sendSignal(pid, 'SIGKILL');
}
