/** One terminal, from its first open to its last close. Linux: struct tty_struct in linux/tty.h. */
import { O_NONBLOCK } from '../../abi/fcntl.js';
import { WINSIZE_BYTES } from '../../abi/ioctls.js';
import type { Termios } from '../../abi/termios.js';
import type { Caller, Session } from '../kernel/caller.js';
import type { FasyncList } from '../kernel/fcntl.js';
import type { File } from '../kernel/file.js';
import type { Kernel } from '../kernel/kernel.js';
import { Mutex } from '../kernel/mutex.js';
import { WaitQueue } from '../kernel/sched.js';
import type { TtyDriver } from './tty_driver.js';
import type { TtyLdiscOps } from './tty_ldisc_ops.js';
import type { TtyOperations } from './tty_operations.js';
import type { TtyPort } from './tty_port.js';

export class TtyStruct {
  readonly kernel: Kernel;
  readonly driver: TtyDriver;
  readonly ops: TtyOperations;
  readonly index: number;
  readonly name: string;
  readonly port: TtyPort;

  /** Every open file, hung-up ones too. The terminal ends with the last. */
  readonly files = new Set<File>();
  /** Replaced as a whole by each change, so the old settings can be compared with the new. */
  termios: Termios;
  /** TIOCSLCKTRMIOS: the settings that are set here cannot be changed. */
  termios_locked: Termios | undefined;
  winsize: Uint8Array = new Uint8Array(WINSIZE_BYTES);
  /** TIOCEXCL: only an administrator may open it again. */
  exclusive = false;
  /** The port is not running: it was hung up or closed, or it failed to start. */
  io_error = false;
  /** It has been read or polled. Linux keeps no such note; a far end may wait for it. */
  input_wanted = false;

  // The line discipline
  ldisc: TtyLdiscOps;
  disc_data: unknown;
  /** How many reads and writes are inside the discipline. */
  ldisc_users = 0;
  /** TIOCSETD is waiting for those to leave. */
  ldisc_changing = false;
  readonly ldisc_idle = new WaitQueue();

  // Flow control
  /** Output is held by XOFF or TCOOFF. */
  stopped = false;
  /** It was TCOOFF, which an XON does not undo. */
  tco_stopped = false;
  /** The far end has been asked to pause. */
  throttled = false;
  /** The discipline wants its `write_wakeup` called. */
  do_write_wakeup = false;
  /** The last close is draining: the discipline should heed only XON and XOFF. */
  closing = false;

  // Job control
  session: Session | undefined;
  /** The foreground process group, while there is a session. */
  pgrp = 0;

  readonly read_wait = new WaitQueue({ batched: true });
  readonly write_wait = new WaitQueue();
  /** The files that want SIGIO. */
  readonly fasync: FasyncList = new Set();
  /** Keeps each write(2) in one piece. */
  readonly atomic_write_lock = new Mutex();

  constructor(
    driver: TtyDriver,
    index: number,
    port: TtyPort,
    termios: Termios,
    ldisc: TtyLdiscOps,
  ) {
    this.kernel = driver.kernel;
    this.driver = driver;
    this.ops = driver.ops;
    this.index = index;
    this.name = `${driver.name}${index}`;
    this.port = port;
    this.termios = termios;
    this.ldisc = ldisc;
  }
}

/** What `File.private_data` holds for a terminal. Linux: struct tty_file_private. */
export interface TtyFilePrivate {
  readonly tty: TtyStruct;
  readonly opener: Caller;
  hung_up: boolean;
}

export function file_tty(file: File): TtyStruct {
  return (file.private_data as TtyFilePrivate).tty;
}

export function tty_hung_up_p(file: File): boolean {
  return (file.private_data as TtyFilePrivate).hung_up;
}

/** Whether a read or write must give EAGAIN where it would otherwise sleep. */
export function tty_io_nonblock(tty: TtyStruct, file: File): boolean {
  return (file.f_flags & O_NONBLOCK) !== 0 || tty.ldisc_changing;
}
