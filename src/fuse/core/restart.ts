/** Gets ERESTARTSYS to a caller, though no reply can carry it: see native-notes/restart.md. */
import { closeSync } from 'node:fs';
import { isBeingKilled, readProc } from '../../host/processes.js';
import type { Syscalls } from '../../native/addon.js';

/**
 * To attach waits for an execve in the caller's process, which in turn waits for the reply. Such a
 * caller is being killed, but that may begin just after the check.
 */
const ATTACH_PATIENCE_MS = 2000;

function mayRestart(pid: number): boolean {
  if (pid === 0) return false; // It is outside the server's PID namespace.
  // A worker of io_uring is in no system call, and a pending stop would interrupt its next job too.
  return !/^iou-(wrk|sqp)-/.test(readProc(pid, 'comm').toString()) && !isBeingKilled(pid);
}

/** Calls `reply` once, when the thread `pid` is set to restart its call or cannot be. */
export function prepareRestart(syscalls: Syscalls, pid: number, reply: () => void): void {
  const ends = new Int32Array(2);
  if (!mayRestart(pid) || syscalls.socketPair(ends) < 0) return reply();
  const [ours, theirs] = ends;
  if (syscalls.restartCall(pid, theirs) < 0) {
    for (const end of ends) closeSync(end);
    return reply();
  }
  const watch = syscalls.watch(ours, finish);
  const timer = setTimeout(finish, ATTACH_PATIENCE_MS);

  function finish(): void {
    clearTimeout(timer);
    syscalls.unwatch(watch);
    closeSync(ours);
    reply();
  }
}
