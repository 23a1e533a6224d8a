/** What the server hands to a far end's child process. */
import type { DeviceEnd } from '../device/device-side.js';

/** A file's answer, or the `Trunk` of the child's cables. */
export const STREAM_FD = 3;
/** Nothing is ever sent here. It ends when the server does. */
export const LIFELINE_FD = 4;

/** With this a shared process turns a cable away. */
export const NEEDS_OWN_PROCESS = 'it needs a process of its own';

export interface Job {
  readonly kind: 'device' | 'exec' | 'pipe' | 'pty' | 'serial' | 'file';
  /** The MODULE, COMMAND, LINK or FILE. */
  readonly argument: string;
  readonly cwd: string;
  /** Whether other cables of its kind may be in the process. */
  readonly shared?: boolean;
  readonly owner: { readonly uid: number; readonly gid: number };
  readonly mountDir: string | undefined;
}

/** What sort of file a far end reads. */
export interface WantedFile {
  /** For a file that cannot be read, such as "give a file of rules". */
  readonly cure: string;
  readonly maxBytes: number;
  readonly howToShorten: string;
}

export type FileJob = Job & { readonly kind: 'file'; readonly wanted: WantedFile };

/** Does, as the owner, all that may take time or fail, and gives the device that is then run. */
export type Prepare = (job: Job) => Promise<(line: DeviceEnd) => unknown>;
