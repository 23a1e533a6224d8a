/** The process that makes a call, and its memory. Linux: `current` and linux/uaccess.h. */

export type SignalName = 'SIGHUP' | 'SIGINT' | 'SIGQUIT' | 'SIGTSTP' | 'SIGCONT' | 'SIGWINCH';

export interface Caller {
  /** The calling thread's id; 0 if the host cannot name it. */
  readonly pid: number;
  readonly uid: number;
  /** Stands for CAP_SYS_ADMIN. */
  readonly admin: boolean;
}

/** The third argument of ioctl(2): a plain number, or a pointer into the caller's memory. */
export interface IoctlArg {
  /** The low 32 bits, unsigned. */
  readonly value: number;
  /** Exactly `size` bytes from where the argument points. Throws EFAULT. */
  copy_from_user(size: number): Uint8Array;
  /** Writes exactly `bytes` to where the argument points. Throws EFAULT. */
  copy_to_user(bytes: Uint8Array): void;
}

export function get_user_int(arg: IoctlArg): number {
  const bytes = arg.copy_from_user(4);
  return new DataView(bytes.buffer, bytes.byteOffset).getInt32(0, true);
}

export function put_user_int(arg: IoctlArg, value: number): void {
  arg.copy_to_user(new Uint8Array(Int32Array.of(value).buffer));
}

/** A session of the host's. It is pinned to one leader, so a reused id does not match it. */
export interface Session {
  readonly id: number;
  /** False once the leader has ended. */
  alive(): boolean;
  /** Whether the process group lies in this session, in another, or does not exist. */
  findGroup(pgrp: number): 'here' | 'elsewhere' | 'nowhere';
  /** Signals the members of `pgrp`, if that group lies in this session. */
  signalGroup(pgrp: number, signal: SignalName): void;
  signalLeader(signal: SignalName): void;
}

/** What job control needs to know of a caller. */
export interface JobIdentity {
  readonly session: Session;
  readonly pgrp: number;
  readonly isSessionLeader: boolean;
  /** Whether one of the host's own terminals controls the caller. */
  readonly hasHostTerminal: boolean;
}

/** Whom F_SETOWN names, by the id that the caller knows. */
export interface OwnerName {
  readonly type: 'thread' | 'process' | 'group';
  readonly id: number;
}

/** Who gets a file's SIGIO, as far as the one who chose may signal them. Linux: fown_struct. */
export interface SigioOwner {
  /** 0 unless it is a process group. */
  readonly pgrp: number;
  /** The signal goes soon, and stands for all that were asked for until then. */
  send_sigio(): void;
  /** Takes back a signal that has not gone yet. True if there was one. */
  cancel(): boolean;
}

/** The host's processes. A host that sends no signals has no owners. */
export interface ProcessTable {
  /** Undefined if the host cannot see the caller. */
  identify(caller: Caller): JobIdentity | undefined;
  findOwner?(caller: Caller, name: OwnerName): SigioOwner;
  /** A terminal's foreground group, or else the caller's own process. */
  defaultOwner?(caller: Caller, pgrp: number | undefined): SigioOwner;
}
