/**
 * Finds out when a new program is ready for input. A terminal edits, echoes and signals as bytes
 * come in, so bytes that come before the program has set it up are damaged for good.
 *
 * The program is ready once it waits for its terminal. One that never does must still get its
 * Ctrl-C, so there are limits. They count only the time in which it sleeps or computes, and never
 * the time in which a busy machine keeps it waiting.
 */
import { readdirSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { readProc, statOf, statusOf } from '../../../host/processes.js';
import { livingIn } from './session.js';
import type { Terminal } from './terminal.js';

const MAX_ASLEEP_MS = 1000;
const MAX_CPU_MS = 5000;
const MAX_PAUSE_MS = 50;

/** Empty if the process has ended, or is hidden. */
function numbersIn(pid: number, folder: string): number[] {
  try {
    return readdirSync(`/proc/${pid}/${folder}`).map(Number);
  } catch {
    return [];
  }
}

/** Undefined unless every thread sleeps. The text changes whenever one of them has woken. */
function sleepOf(pids: number[]): string | undefined {
  const threads = pids.flatMap((pid) => numbersIn(pid, 'task')).map(statusOf);
  if (threads.length === 0 || threads.some((of) => /^[RD]?$/.test(of('State')[0] ?? ''))) return;
  return threads.map((of) => [of('Pid'), of('voluntary_ctxt_switches')]).join();
}

function isTerminal(pid: number, fd: string, path: string): boolean {
  try {
    return [path, '/dev/tty'].includes(readlinkSync(`/proc/${pid}/fd/${fd}`));
  } catch {
    return false;
  }
}

function hasInEpoll(pid: number, path: string): boolean {
  return numbersIn(pid, 'fdinfo')
    .flatMap((fd) => [...String(readProc(pid, `fdinfo/${fd}`)).matchAll(/^tfd: *(\d+)/gm)])
    .some(([, fd]) => isTerminal(pid, fd, path));
}

/** Only a tracer could see what `poll` and `select` wait for, so that is taken to be the terminal. */
function polls(pid: number, path: string): boolean {
  return numbersIn(pid, 'task').some((tid) => {
    const sleepsIn = String(readProc(tid, 'wchan'));
    return /epoll|ep_poll/.test(sleepsIn) ? hasInEpoll(pid, path) : /poll|select/.test(sleepsIn);
  });
}

/** Resolves once the programs of `session` are ready, `terminal` is closed, or `giveUp` says so. */
export async function readiness(
  session: number,
  terminal: Terminal,
  giveUp: () => boolean,
): Promise<void> {
  let asleepMs = 0;
  for (let pauseMs = 1; ; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
    await sleep(pauseMs);
    if (terminal.closed || terminal.hasReader || giveUp()) return;
    const pids = await livingIn(session);
    if (pids.reduce((sum, pid) => sum + (statOf(pid)?.cpuMs ?? 0), 0) >= MAX_CPU_MS) return;
    const before = sleepOf(pids);
    if (before === undefined) continue;
    const polling = pids.some((pid) => polls(pid, terminal.path));
    // /proc is read piece by piece. Two looks that agree show that all slept at one moment.
    if (sleepOf(await livingIn(session)) !== before) continue;
    asleepMs += pauseMs;
    if (polling || asleepMs >= MAX_ASLEEP_MS) return;
  }
}
