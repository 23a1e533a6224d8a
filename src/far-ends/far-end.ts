/** The one interface between the board and whatever sits at the far end of a cable. */
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { LineSettings } from '../hardware/line-format.js';
import type { RemoteUart } from '../hardware/remote-uart.js';

export interface FarEndContext {
  /** The port at the near end, such as "ttyS0". */
  readonly port: string;
  /** How many ports the board has. */
  readonly portCount: number;
  /** The far end's UART. The board plugs it in once `open` has resolved. */
  readonly uart: RemoteUart;
  /** The line's time. Its timers run inside the gate. */
  readonly clock: Clock;
  /** The gate: whatever an outside event does to `uart` or `clock` goes through it. */
  enter<T>(action: () => T): T;
  readonly log: Log;
  /** Who owns the mount. Programs run, and files are read and made, as this user. */
  readonly owner: { readonly uid: number; readonly gid: number };
  /** The real path of the mount, if there is or will be one. No far end's file may be in it. */
  readonly mountDir?: string;
  /** Whether a program has asked the port for input since it was opened. */
  portIsRead(): boolean;
  /**
   * Ends this cable and no other, logs `reason` and fails a `ttyfs run`. The board then calls
   * `close`. `thrown` says that the reason is an error of a device's own.
   */
  fail(reason: string, thrown?: boolean): void;
}

export interface FarEnd {
  /** A few words on its present state, such as "listening on 127.0.0.1:7000". */
  state(): string;
  /** Set once it has seen something that should fail a `ttyfs run`. */
  readonly verdict?: string;
  /** How many of the bytes that the port sent it had no rule for, if it has rules. */
  readonly unmatched?: number;
  /** Resolves once all that the port has sent has been passed on, and judged if it is to be. */
  drained?(): Promise<void>;
  /** Leaves no child, socket, link or timer behind. */
  close(): Promise<void>;
}

/** A far end's text, taken apart. */
export interface FarEndRequest {
  /** What follows the colon. */
  readonly argument: string;
  /** Where its paths count from. */
  readonly cwd: string;
  /** Its own settings, if it does not follow the port's. */
  readonly settings: LineSettings | undefined;
}

export interface FarEndPlan {
  /** As in `--wire PORT=FAR`. */
  readonly text: string;
  /** What its device throws reaches the test directly, and needs no verdict. */
  readonly rethrows?: boolean;
  /** Rejects with `TtyfsError`, leaving nothing behind. */
  open(context: FarEndContext): Promise<FarEnd>;
}
