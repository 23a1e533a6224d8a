/**
 * Follows the positions of a node's open files, which the kernel subtracts from FIONREAD.
 *
 * read and write leave a stream at 0, but sendfile and splice move it on. Their first request looks
 * like any other write, so only /proc can tell. Asking it is slow, and is therefore rationed.
 */
import { O_ACCMODE, O_APPEND, O_WRONLY } from '../../abi/fcntl.js';
import { type Clock, NS_PER_MS } from '../../base/clock.js';
import type { File } from '../../linux/kernel/file.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import { isSplicing } from './caller-traits.js';
import { napUntil } from './naps.js';

/** A file's first writes each get a look, and after those one in each period. */
const FIRST_LOOKS = 4;
const LOOK_PERIOD_MS = 1000;

/** A writer that has not gone to sleep by then never will, as with asynchronous I/O. */
const SLEEP_PATIENCE_NS = 100 * NS_PER_MS;

interface Followed {
  position: number;
  firstLooksLeft: number;
  nextLookMs: number;
}

export class FilePositions {
  /** Only a file that can be read has a use for FIONREAD. */
  readonly #readable = new Map<File, Followed>();
  /** The position that they all have. They share one size, so it is 0 if they differ. */
  common = 0;

  opened(file: File): void {
    if ((file.f_flags & O_ACCMODE) === O_WRONLY) return;
    this.#readable.set(file, { position: 0, firstLooksLeft: FIRST_LOOKS, nextLookMs: 0 });
    this.common = 0;
  }

  closed(file: File): void {
    if (this.#readable.delete(file)) this.#compare();
  }

  /** Whether a write at `offset` gets a `look`. It takes that from the file's ration. */
  wantsLook(file: File, offset: number): boolean {
    const followed = this.#readable.get(file);
    if (!followed || file.f_flags & O_APPEND || offset < followed.position) return false;
    // Beyond 0 it is either a splice or the rest of a very long write, which is always worth a look.
    return offset > 0 || mayLook(followed);
  }

  /** The thread `pid`, which still waits for its reply, has written up to the offset `end`. */
  *look(clock: Clock, file: File, pid: number, end: number): Blocking<void> {
    const splicing = yield* napUntil(clock, () => isSplicing(pid), SLEEP_PATIENCE_NS);
    const followed = this.#readable.get(file);
    if (!followed) return;
    if (splicing === undefined)
      Object.assign(followed, { firstLooksLeft: 0, nextLookMs: Infinity });
    if (!splicing) return;
    followed.position = end;
    this.#compare();
  }

  #compare(): void {
    const positions = new Set(Array.from(this.#readable.values(), ({ position }) => position));
    this.common = positions.size === 1 ? [...positions][0] : 0;
  }
}

function mayLook(followed: Followed): boolean {
  const nowMs = performance.now();
  if (followed.firstLooksLeft > 0) followed.firstLooksLeft--;
  else if (nowMs < followed.nextLookMs) return false;
  followed.nextLookMs = nowMs + LOOK_PERIOD_MS;
  return true;
}
