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

/** The host's processes. */
export interface ProcessTable {
  /** Undefined if the host cannot see the caller. */
  identify(caller: Caller): JobIdentity | undefined;
}
