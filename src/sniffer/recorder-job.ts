/** What a server and its recorder's process tell each other. */
import type { Owner } from '../host/owner.js';
import type { SniffStart } from './source.js';

/** Each file's events come on a descriptor of its own, from this one up. */
export const FIRST_STREAM_FD = 4;

export interface RecordRequest {
  readonly port: string;
  /** As the user gave it. `-` is standard output. */
  readonly path: string;
  /** Where `path` counts from. */
  readonly cwd: string;
}

export interface RecorderJob {
  readonly files: readonly (RecordRequest & SniffStart)[];
  readonly owner: Owner;
  readonly mountDir: string | undefined;
}

/** The server answers `opened` with `start` or `discard`. */
export type RecorderMessage = 'opened' | { failure: string };
