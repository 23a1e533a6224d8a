/** The host's sessions and process groups, as /proc shows them. */
import { readdirSync, readFileSync } from 'node:fs';
import type { Caller, JobIdentity, Session, SignalName } from '../linux/kernel/caller.js';

interface ProcessStat {
  readonly pid: number;
  readonly ended: boolean;
  readonly pgrp: number;
  readonly session: number;
  readonly hasTerminal: boolean;
  /** Tells a process from a later one with the same id. */
  readonly startTime: string;
  /** The processor time that it has used, with the children that it has waited for. */
  readonly cpuMs: number;
}

/** USER_HZ is 100. */
const MS_PER_TICK = 10;

/** Empty if the process has ended, or is hidden. */
export function readProc(pid: number, file: string): Buffer {
  try {
    return readFileSync(`/proc/${pid}/${file}`);
  } catch {
    return Buffer.alloc(0);
  }
}

export function statOf(pid: number): ProcessStat | undefined {
  const text = readProc(pid, 'stat').toString('latin1');
  if (!text) return undefined;
  // The command's name comes first, and may hold anything.
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  const [state, , pgrp, session, terminal] = fields;
  return {
    pid,
    ended: state === 'Z' || state === 'X',
    pgrp: Number(pgrp),
    session: Number(session),
    hasTerminal: terminal !== '0',
    startTime: fields[19],
    cpuMs: MS_PER_TICK * fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0),
  };
}

/** The words of each named line of /proc/PID/status; none if the process has gone. */
export function statusOf(pid: number): (name: string) => string[] {
  const text = readProc(pid, 'status').toString('latin1');
  return (name) => new RegExp(`^${name}:\\s*(.*)$`, 'm').exec(text)?.[1].split(/\s+/) ?? [];
}

/** For a line of `statusOf` that is a mask, such as CapEff. */
export function hasBit([mask = '0']: string[], bit: bigint): boolean {
  return ((BigInt(`0x${mask}`) >> bit) & 1n) === 1n;
}

/** The kernel marks every thread with SIGKILL when anything ends their process. */
export function isBeingKilled(tid: number): boolean {
  return hasBit(statusOf(tid)('SigPnd'), 8n);
}

export function allProcesses(): ProcessStat[] {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((name) => statOf(Number(name)) ?? []);
}

export function membersOf(pgrp: number): ProcessStat[] {
  return allProcesses().filter((stat) => stat.pgrp === pgrp);
}

export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    if (pid !== process.pid) process.kill(pid, signal);
  } catch {
    // It has just ended, or it is a setuid program that the server may not signal.
  }
}

class HostSession implements Session {
  readonly id: number;
  readonly #startTime: string | undefined;

  constructor(id: number) {
    this.id = id;
    this.#startTime = statOf(id)?.startTime;
  }

  alive(): boolean {
    const leader = statOf(this.id);
    return leader !== undefined && !leader.ended && leader.startTime === this.#startTime;
  }

  findGroup(pgrp: number): 'here' | 'elsewhere' | 'nowhere' {
    if (pgrp < 1) return 'nowhere';
    const leader = statOf(pgrp);
    const member = leader?.pgrp === pgrp ? leader : membersOf(pgrp).at(0);
    if (!member) return 'nowhere';
    return member.session === this.id ? 'here' : 'elsewhere';
  }

  signalGroup(pgrp: number, signal: SignalName): void {
    if (!this.alive() || this.findGroup(pgrp) !== 'here') return;
    // To kill(2), -1 means everybody. And the server must not stop or end itself.
    if (pgrp > 1 && statOf(process.pid)?.pgrp !== pgrp) sendSignal(-pgrp, signal);
    else for (const { pid } of membersOf(pgrp)) sendSignal(pid, signal);
  }

  signalLeader(signal: SignalName): void {
    if (this.alive()) sendSignal(this.id, signal);
  }
}

export function tgidOf(tid: number): number {
  return Number(statusOf(tid)('Tgid')[0]);
}

/** The process that has the thread `tid`, while that lives. */
export function nameProcess(tid: number): { pid: number; command: string } | undefined {
  const pid = tgidOf(tid);
  const command = readProc(pid, 'comm').subarray(0, -1).toString();
  return command ? { pid, command } : undefined;
}

export function identify({ pid }: Caller): JobIdentity | undefined {
  const stat = pid > 0 ? statOf(pid) : undefined;
  if (!stat || stat.session < 1) return undefined;
  // `pid` names a thread; a session is led by a whole process.
  const tgid = tgidOf(pid);
  return {
    session: new HostSession(stat.session),
    pgrp: stat.pgrp,
    isSessionLeader: tgid === stat.session,
    hasHostTerminal: stat.hasTerminal,
  };
}
