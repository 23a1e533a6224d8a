/**
 * Tables of ioctls. A request is offered to the tty core's table, then the driver's, then the line
 * discipline's; each has one row for each request that it knows.
 */
import * as ioctls from '../../abi/ioctls.js';
import type { Caller, IoctlArg } from '../kernel/caller.js';
import type { Blocking } from '../kernel/sched.js';
import { trace } from './trace.js';
import type { TtyStruct } from './tty_struct.js';

export interface TtyIoctl {
  readonly tty: TtyStruct;
  readonly cmd: number;
  readonly arg: IoctlArg;
  readonly caller: Caller;
  /** The caller is a 32-bit program. */
  readonly compat: boolean;
}

type IoctlName = keyof typeof ioctls;
type Handler = (call: TtyIoctl) => Blocking<void> | void;
export type IoctlRows = Partial<Record<IoctlName, Handler>>;

/** Returns a function that carries out the request, or answers false if it has no row for it. */
export function ioctlTable(rows: IoctlRows): (call: TtyIoctl) => Blocking<boolean> {
  const names = new Map(
    (Object.keys(rows) as IoctlName[]).map((name): [number, IoctlName] => [ioctls[name], name]),
  );
  return function* (call) {
    const name = names.get(call.cmd);
    if (!name) return false;
    trace?.('%s %s', name, call.tty.name);
    const sleeping = rows[name]?.(call);
    if (sleeping) yield* sleeping;
    return true;
  };
}
