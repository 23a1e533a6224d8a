/**
 * Follows the positions of a node's open files, which the kernel subtracts from FIONREAD.
 *
 * read and write leave a stream at 0, but sendfile and splice move it on. Their first request looks
 * like any other write, so only /proc can tell. Asking it is slow, and is therefore rationed.
 */
import { O_ACCMODE, O_APPEND, O_WRONLY } from '../../abi/fcntl.js';
import type { File } from '../../linux/kernel/file.js';
import { isSplicing } from './caller-traits.js';

const LOOKS_PER_SECOND = 32;

interface Followed {
  position: number;
  looksLeft: number;
  /** When there is a new ration of looks. */
  renewalMs: number;
}

export class FilePositions {
  /** Only a file that can be read has a use for FIONREAD. */
  readonly #readable = new Map<File, Followed>();
  /** The position that they all have. They share one size, so it is 0 if they differ. */
  common = 0;

  opened(file: File): void {
    if ((file.f_flags & O_ACCMODE) === O_WRONLY) return;
    this.#readable.set(file, { position: 0, looksLeft: 0, renewalMs: 0 });
    this.common = 0;
  }

  closed(file: File): void {
    if (this.#readable.delete(file)) this.#compare();
  }

  /** The thread `pid`, which still waits for its reply, has written `count` bytes at `offset`. */
  written(file: File, pid: number, offset: number, count: number): void {
    const followed = this.#readable.get(file);
    if (!followed || file.f_flags & O_APPEND || offset < followed.position) return;
    // Beyond 0 it is either a splice or the rest of a very long write, which is always worth a look.
    if (offset === 0 && !mayLook(followed)) return;
    const splicing = isSplicing(pid);
    if (splicing === undefined) Object.assign(followed, { looksLeft: 0, renewalMs: Infinity });
    if (!splicing) return;
    followed.position = offset + count;
    this.#compare();
  }

  #compare(): void {
    const positions = new Set(Array.from(this.#readable.values(), ({ position }) => position));
    this.common = positions.size === 1 ? [...positions][0] : 0;
  }
}

function mayLook(followed: Followed): boolean {
  const nowMs = performance.now();
  if (nowMs >= followed.renewalMs) {
    followed.renewalMs = nowMs + 1000;
    followed.looksLeft = LOOKS_PER_SECOND;
  }
  return followed.looksLeft-- > 0;
}
