/**
 * The controlling terminal and its signals. Linux: drivers/tty/tty_jobctrl.c.
 *
 * The host's kernel does not know that a node is a terminal, so the link to a session is kept here
 * alone. A signal only ever goes to the session that took the terminal, by TIOCSCTTY or by
 * opening it.
 */
import { errno } from '../../abi/errno.js';
import {
  type Caller,
  get_user_int,
  type JobIdentity,
  put_user_int,
  type Session,
  type SignalName,
} from '../kernel/caller.js';
import type { File } from '../kernel/file.js';
import type { Kernel } from '../kernel/kernel.js';
import type { IoctlRows, TtyIoctl } from './ioctl_table.js';
import { trace } from './trace.js';
import type { TtyDevice } from './tty_driver.js';
import { file_tty, tty_hung_up_p, type TtyStruct } from './tty_struct.js';

/** A session loses its terminal when its leader ends. */
function tty_session(tty: TtyStruct): Session | undefined {
  if (tty.session && !tty.session.alive()) tty.session = undefined;
  return tty.session;
}

export function tty_get_pgrp(tty: TtyStruct): number | undefined {
  return tty_session(tty) && tty.pgrp;
}

function controlling_tty(kernel: Kernel, session: Session): TtyStruct | undefined {
  return kernel.chrdevs
    .list()
    .map((cdev) => cdev.private_data as TtyDevice)
    .map(({ driver, index }) => driver.ttys[index])
    .find((tty) => tty && tty_session(tty)?.id === session.id);
}

/** Where /dev/tty leads, if that is one of our terminals. */
export function get_current_tty(kernel: Kernel, caller: Caller): TtyStruct | undefined {
  const identity = kernel.processes.identify(caller);
  if (!identity || identity.hasHostTerminal) return undefined;
  return controlling_tty(kernel, identity.session);
}

function has_ctty(kernel: Kernel, identity: JobIdentity): boolean {
  return identity.hasHostTerminal || controlling_tty(kernel, identity.session) !== undefined;
}

function proc_set_tty(tty: TtyStruct, { session, pgrp }: JobIdentity): void {
  tty.session = session;
  tty.pgrp = pgrp;
}

/** After an open without O_NOCTTY: a leader with no terminal gets one that has no session. */
export function tty_open_proc_set_tty(file: File, caller: Caller): void {
  const tty = file_tty(file);
  trace?.('tty_open_proc_set_tty %s', tty.name);
  if (tty_hung_up_p(file) || tty_session(tty)) return;
  const identity = tty.kernel.processes.identify(caller);
  if (identity?.isSessionLeader && !has_ctty(tty.kernel, identity)) proc_set_tty(tty, identity);
}

export function tty_signal_foreground(tty: TtyStruct, signal: SignalName): void {
  trace?.('tty_signal_foreground %s %s', tty.name, signal);
  tty_session(tty)?.signalGroup(tty.pgrp, signal);
}

/**
 * Tells the session of a hangup, and takes the terminal from it. Linux signals the foreground
 * group only once the leader has exited; we cannot see that happen, so both are told at once.
 */
export function tty_signal_hangup(tty: TtyStruct): void {
  const session = tty_session(tty);
  if (session && tty.pgrp !== session.id) {
    session.signalLeader('SIGHUP');
    session.signalLeader('SIGCONT');
  }
  disassociate_ctty(tty);
}

function disassociate_ctty(tty: TtyStruct): void {
  tty_signal_foreground(tty, 'SIGHUP');
  tty_signal_foreground(tty, 'SIGCONT');
  tty.session = undefined;
}

/** The caller, who must belong to the session that this terminal controls. */
function member({ tty, caller }: TtyIoctl): JobIdentity {
  const session = tty_session(tty);
  const identity = session && tty.kernel.processes.identify(caller);
  if (!identity || identity.session.id !== session.id) throw errno('ENOTTY');
  return identity;
}

function tiocsctty({ tty, arg, caller }: TtyIoctl): void {
  const identity = tty.kernel.processes.identify(caller);
  if (!identity?.isSessionLeader) throw errno('EPERM');
  if (tty_session(tty)?.id === identity.session.id) return;
  if (has_ctty(tty.kernel, identity)) throw errno('EPERM');
  const steals = arg.value === 1 && caller.admin;
  if (tty_session(tty) && !steals) throw errno('EPERM');
  proc_set_tty(tty, identity);
}

function tiocspgrp(call: TtyIoctl): void {
  const pgrp = get_user_int(call.arg);
  if (pgrp < 0) throw errno('EINVAL');
  const { session } = member(call);
  const where = session.findGroup(pgrp);
  if (where !== 'here') throw errno(where === 'nowhere' ? 'ESRCH' : 'EPERM');
  call.tty.pgrp = pgrp;
}

export const jobctrl_ioctls: IoctlRows = {
  TIOCSCTTY: tiocsctty,
  TIOCNOTTY(call) {
    if (member(call).isSessionLeader) disassociate_ctty(call.tty);
  },
  TIOCSPGRP: tiocspgrp,
  TIOCGPGRP(call) {
    member(call);
    put_user_int(call.arg, call.tty.pgrp);
  },
  TIOCGSID: (call) => put_user_int(call.arg, member(call).session.id),
};
