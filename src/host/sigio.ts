/**
 * Sends SIGIO for a file's owner. The server may have more rights than the process that named the
 * owner, so each signal is held to the rights of that process, as they were then.
 */
import { readdirSync, readlinkSync } from 'node:fs';
import type { Caller, OwnerName, SigioOwner } from '../linux/kernel/caller.js';
import {
  allProcesses,
  hasBit,
  membersOf,
  sendSignal,
  statOf,
  statusOf,
  tgidOf,
} from './processes.js';

const CAP_KILL = 5n;

function pidNamespaceOf(pid: number): string | undefined {
  try {
    return readlinkSync(`/proc/${pid}/ns/pid`);
  } catch {
    return undefined;
  }
}

function threadsOf(pid: number): number[] {
  try {
    return readdirSync(`/proc/${pid}/task`).map(Number);
  } catch {
    return [];
  }
}

/** Our number for what the caller knows as `id`, which differs in a PID namespace of its own. */
function hostId(caller: Caller, { type, id }: OwnerName): number | undefined {
  if (statusOf(caller.pid)('NSpid').length <= 1) return id;
  const namespace = pidNamespaceOf(caller.pid);
  if (!namespace) return undefined;
  return allProcesses()
    .filter(({ pid }) => pidNamespaceOf(pid) === namespace)
    .flatMap(({ pid }) => (type === 'thread' ? threadsOf(pid) : pid))
    .map((pid) => statusOf(pid)(type === 'group' ? 'NSpgid' : 'NSpid').map(Number))
    .find((ids) => ids.at(-1) === id)?.[0];
}

/** The rule of kill(2), with the server itself out of everybody's reach. */
function rightsOf(caller: Caller): (pid: number) => boolean {
  const status = statusOf(caller.pid);
  const [real, effective] = status('Uid');
  // Capabilities alone would not do: anybody has them all in a user namespace.
  const mayKillAll = effective === '0' && hasBit(status('CapEff'), CAP_KILL);
  return (pid) => {
    const target = statusOf(pid);
    const [uid, , saved] = target('Uid');
    if (!uid || Number(target('Tgid')[0]) === process.pid) return false;
    return mayKillAll || [uid, saved].some((id) => id === real || id === effective);
  };
}

/** Lists who answers to `id` at any later time. One who merely reuses the number does not. */
function pin({ type, id }: OwnerName): () => number[] {
  const first = statOf(id);
  if (type !== 'group')
    return () => (first && statOf(id)?.startTime === first.startTime ? [id] : []);
  const session = membersOf(id).at(0)?.session;
  return () => {
    const leader = statOf(id);
    if (leader && leader.startTime !== first?.startTime) return [];
    return membersOf(id).flatMap((member) => (member.session === session ? member.pid : []));
  };
}

function ownerOf(caller: Caller, name: OwnerName | undefined): SigioOwner {
  const maySignal = rightsOf(caller);
  const targets = name && name.id > 0 ? pin(name) : () => [];
  let due: NodeJS.Immediate | undefined;
  const send = (): void => {
    due = undefined;
    for (const pid of targets()) if (maySignal(pid)) sendSignal(pid, 'SIGIO');
  };
  return {
    pgrp: name?.type === 'group' ? name.id : 0,
    // Once for each turn of the event loop, since a look at /proc takes longer than a byte does.
    // By then FIONREAD is up to date too.
    send_sigio: () => void (due ??= setImmediate(send)),
    cancel() {
      const pending = due !== undefined;
      clearImmediate(due);
      due = undefined;
      return pending;
    },
  };
}

export function findOwner(caller: Caller, name: OwnerName): SigioOwner {
  const id = hostId(caller, name);
  return ownerOf(caller, id === undefined ? undefined : { ...name, id });
}

export function defaultOwner(caller: Caller, pgrp: number | undefined): SigioOwner {
  if (pgrp) return ownerOf(caller, { type: 'group', id: pgrp });
  return ownerOf(caller, { type: 'process', id: tgidOf(caller.pid) });
}
