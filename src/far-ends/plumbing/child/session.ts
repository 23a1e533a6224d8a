/** Ends a terminal's session: the program, and the jobs that it has started. */
import { setTimeout as sleep } from 'node:timers/promises';
import { processesIn, sendSignal } from '../../../host/processes.js';

const HANGUP_GRACE_MS = 400;
const CHECK_EVERY_MS = 20;

/** SIGHUP, and a moment later SIGKILL for those that are left. */
export async function endSession(session: number): Promise<void> {
  const deadline = performance.now() + HANGUP_GRACE_MS;
  let left = processesIn(session);
  for (const pid of left) sendSignal(pid, 'SIGHUP');
  while (left.length > 0 && performance.now() < deadline) {
    await sleep(CHECK_EVERY_MS);
    left = processesIn(session);
  }
  for (const pid of left) sendSignal(pid, 'SIGKILL');
}
