/** The public interface of a mounted board. */
import type { ChildProcess, SpawnOptions } from 'node:child_process';
import type { Board, BoardOptions } from '../api.js';

export interface MountOptions extends BoardOptions {
  /** An empty folder, which is made if need be. Unless told, a private temporary one. */
  readonly dir?: string;
  /** How many times faster than real time the line runs; `max` delivers at once. */
  readonly speed?: number | 'max';
  /** `cuse` needs root, and makes each port a true character device. */
  readonly transport?: 'direct' | 'cuse' | 'fuse-native';
}

export interface MountedBoard extends Board {
  /** The mount's absolute path. As TTYFS_DIR, it lets the `ttyfs` command work on this board. */
  readonly dir: string;
  /** The path of a port's node, such as `path('ttyS0')`. */
  path(port: string): string;
  /**
   * Starts a program as `ttyfs run --dev` does, so that it finds these ports in /dev and in every
   * list of ports. In all else it is `spawn` of node:child_process.
   */
  spawn(command: string, args?: readonly string[], options?: SpawnOptions): ChildProcess;
  /**
   * Lets closed ports drain, hangs up open ones, and clears everything away. It then rejects if a
   * device has thrown, a replay has differed or the server has died. A second call only waits.
   */
  unmount(): Promise<void>;
}
