/** What the transports have in common. */
import type { Log } from '../base/log.js';
import type { Owner } from '../host/owner.js';
import type { Appearance } from '../linux/fs/appearance.js';
import type { DirectoryNode } from '../linux/fs/node.js';
import type { Gate, Kernel } from '../linux/kernel/kernel.js';

export interface MountRequest {
  /** An existing, empty folder, as a real absolute path. */
  readonly dir: string;
  readonly root: DirectoryNode;
  readonly kernel: Kernel;
  readonly gate: Gate;
  readonly log: Log;
  /** Whom the mount is for: the invoking user under sudo, else the server's own user. */
  readonly owner: Owner;
  /** Whether a node grants something to other users, so that the mount must let them in. */
  readonly shared: boolean;
  /** The same for nodes outside the mount, whose chmod and chown it does not see. */
  readonly sharedOutside?: () => boolean;
  /** A transport that makes devices of the host's own reads a port's here, and replaces it. */
  readonly listed: (port: string) => { appearance: Appearance | undefined };
}

export interface Mount {
  /** What will not work on this machine, each with its cure. */
  readonly limits: { readonly ioctls?: string; readonly kernel?: string };
  /** Resolves when the connection has ended, whoever unmounted it. Closes may still be draining. */
  readonly ended: Promise<void>;
  /** Resolves once no `release` is in progress, so that all closed ports have drained. */
  closesFinished(): Promise<void>;
  /** Unmounts at once: open clients' calls fail, and no close drains. May be called again. */
  unmount(): Promise<void>;
}

/** Resolves once the nodes are usable. Rejects with `TtyfsError`, leaving nothing mounted. */
export type Transport = (request: MountRequest) => Promise<Mount>;
