/**
 * The controlling terminal and its signals. Linux: drivers/tty/tty_jobctrl.c.
 *
 * The host's kernel does not know that a node is a terminal, so the link to a session is kept here
 * alone. A signal only ever goes to the session that asked for it with TIOCSCTTY.
 */
import { errno } from '../../abi/errno.js';
import {
  get_user_int,
  type JobIdentity,
  put_user_int,
  type Session,
  type SignalName,
} from '../kernel/caller.js';
import type { IoctlRows, TtyIoctl } from './ioctl_table.js';
import { trace } from './trace.js';
import type { TtyStruct } from './tty_struct.js';

/** A session loses its terminal when its leader ends. */
function tty_session(tty: TtyStruct): Session | undefined {
  if (tty.session && !tty.session.alive()) tty.session = undefined;
  return tty.session;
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
  const { session } = identity;
  const controls = (other: TtyStruct | undefined): boolean =>
    other !== undefined && tty_session(other)?.id === session.id;
  if (controls(tty)) return;
  if (identity.hasHostTerminal || tty.driver.ttys.some(controls)) throw errno('EPERM');
  const steals = arg.value === 1 && caller.admin;
  if (tty_session(tty) && !steals) throw errno('EPERM');
  tty.session = session;
  tty.pgrp = identity.pgrp;
}

function tiocspgrp(call: TtyIoctl): void {
  const { session } = member(call);
  const pgrp = get_user_int(call.arg);
  if (pgrp < 0) throw errno('EINVAL');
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
