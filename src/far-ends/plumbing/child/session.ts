/** Ends a terminal's session: the program, and the jobs that it has started. */
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const HANGUP_GRACE_MS = 400;
const CHECK_EVERY_MS = 20;

function livesIn(session: number, pid: string): boolean {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const [state, , , itsSession] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return state !== 'Z' && Number(itsSession) === session;
  } catch {
    return false;
  }
}

/** Whether there was anybody to signal. */
function signalSession(session: number, signal: NodeJS.Signals | 0): boolean {
  const members = readdirSync('/proc').filter((pid) => /^\d/.test(pid) && livesIn(session, pid));
  for (const pid of members) {
    try {
      process.kill(Number(pid), signal);
    } catch {
      // It has just ended, or has become another user.
    }
  }
  return members.length > 0;
}

/** SIGHUP, and a moment later SIGKILL for those that are left. */
export async function endSession(session: number): Promise<void> {
  const deadline = performance.now() + HANGUP_GRACE_MS;
  let alive = signalSession(session, 'SIGHUP');
  while (alive && performance.now() < deadline) {
    await sleep(CHECK_EVERY_MS);
    alive = signalSession(session, 0);
  }
  if (alive) signalSession(session, 'SIGKILL');
}
