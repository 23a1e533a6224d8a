/**
 * Keeps FIONREAD exact, although the kernel never passes it on.
 *
 * For a regular file the kernel answers `(int)(i_size - position)` by itself, and a stream's
 * position is usually 0. So while a node is open its i_size is held at `epoch * 2^32 + count`: the cast
 * drops the epoch. The server can only raise i_size, by storing a byte beyond it, so each new count
 * takes a new epoch. native-notes/fionread.md has the whole argument.
 */
import { ERRNO } from '../../abi/errno.js';
import type { Log } from '../../base/log.js';
import type { File, InputGauge } from '../../linux/kernel/file.js';
import type { Kernel } from '../../linux/kernel/kernel.js';
import { type Blocking, Work } from '../../linux/kernel/sched.js';
import type { Notifier } from '../core/notifier.js';
import { HIGH_WORD } from '../core/protocol.js';
import type { Publisher } from '../core/session.js';
import { hasSizeLimit, is32Bit } from './caller-traits.js';
import { FilePositions } from './file-positions.js';

/** i_size is signed. Long before it runs out, a SETATTR is provoked, which starts over. */
const LAST_EPOCH = 2 ** 31 - 1;
export const EPOCHS_PER_RENEWAL = 2 ** 26;

/** Each store leaves a page in the kernel's cache. */
const STORES_PER_SWEEP = 32;

/** How long a client may take to act on a SETATTR reply, and how often we make up for it. */
const SETATTR_RACE_MS = 1000;
const REPUBLISH_MS = 5;

/** An append starts at i_size, which is beyond any `ulimit -f`. The server never sees it fail. */
export function warnOfSizeLimit(pid: number, log: Log): void {
  if (!hasSizeLimit(pid)) return;
  log.once(
    'append-under-ulimit',
    'a program with a limit on file size (ulimit -f) has opened a port for appending, and ' +
      "will get SIGXFSZ if it writes: use '>' in place of '>>', which is the same on a port",
  );
}

export interface PublisherHost {
  readonly kernel: Kernel;
  readonly notifier: Notifier;
  readonly epochsPerRenewal: number;
  readonly settling: boolean;
  readonly unpublished: Publisher[];
}

export class CountPublisher implements Publisher {
  readonly #host: PublisherHost;
  readonly #nodeid: number;
  readonly #gauge: InputGauge;
  readonly #provokeSetattr: () => void;
  readonly #onChange: Work;
  readonly #positions = new FilePositions();
  #openers = 0;
  #epoch = 1;
  /** The low word of the size that the kernel has, or -1 if that is in doubt. */
  #published = -1;
  /** Until then a SETATTR reply may still overwrite what is published. 0 if none can. */
  #raceEndMs = 0;
  #republish: NodeJS.Timeout | undefined;
  #yielded = false;

  readers = 0;

  constructor(host: PublisherHost, nodeid: number, gauge: InputGauge, provokeSetattr: () => void) {
    this.#host = host;
    this.#nodeid = nodeid;
    this.#gauge = gauge;
    this.#provokeSetattr = provokeSetattr;
    this.#onChange = new Work(host.kernel.sched, () => this.#changed());
  }

  opened(file: File): void {
    this.#positions.opened(file);
    if (this.#openers++ === 0) this.#gauge.changed.watch(this.#onChange);
    this.#published = -1;
    this.publish();
  }

  closed(file: File): void {
    this.#positions.closed(file);
    if (--this.#openers > 0) return this.publish();
    this.#gauge.changed.unwatch(this.#onChange);
    this.#host.notifier.dropPages(this.#nodeid, false);
  }

  publish(): void {
    if (this.#openers === 0) return;
    const count = this.#lowWord();
    if (count === this.#published || this.#epoch === LAST_EPOCH) return;
    this.#published = count;
    this.#store(count);
    if (this.#raceEndMs !== 0) this.#outlastSetattr();
  }

  /** A write holds the inode's lock, so any SETATTR is over. It must not find the size small. */
  beforeWrite(): void {
    this.#raceEndMs = 0;
    if (this.#published === -1) this.publish();
  }

  afterWrite(file: File, pid: number, offset: number, count: number): Blocking<void> | void {
    // After a write at the end of the file the kernel raises i_size, unless it is higher by then.
    if (offset >= HIGH_WORD) {
      this.#published = -1;
      this.publish();
    }
    if (this.#positions.wantsLook(file, offset)) return this.#follow(file, pid, offset + count);
  }

  /** Comes before a reply that shows the size as 0, which the kernel must not take for its own. */
  beforeStat(): void {
    if (this.#openers > 0) this.#host.notifier.outdateAttributes(this.#nodeid);
  }

  /**
   * The size for a LOOKUP reply. A 32-bit program without large-file support may not open a file
   * of 4 GiB, so for such a caller the kernel is given the bare count, until its open.
   */
  sizeForLookup(pid: number): number {
    if (this.#openers === 0) return 0;
    if (!is32Bit(pid)) {
      this.beforeStat();
      return 0;
    }
    this.#published = -1;
    return this.#gauge.count();
  }

  /** The size for a SETATTR reply. The kernel takes that one whatever it is, so it may be lower. */
  restart(): number {
    this.#epoch = 1;
    this.#published = this.#lowWord();
    this.#raceEndMs = performance.now() + SETATTR_RACE_MS;
    return HIGH_WORD + this.#published;
  }

  *#follow(file: File, pid: number, end: number): Blocking<void> {
    const { common } = this.#positions;
    yield* this.#positions.look(this.#host.kernel.wallClock, file, pid, end);
    if (common !== this.#positions.common) this.publish();
  }

  #lowWord(): number {
    return (this.#gauge.count() + this.#positions.common) % HIGH_WORD;
  }

  #changed(): void {
    // A woken reader goes first, so that bytes which it takes at once cost no message.
    this.#yielded = this.readers > 0 && !this.#yielded;
    if (this.#yielded) this.#onChange.queue(true);
    else if (!this.#host.settling) this.publish();
    else if (this.#lowWord() !== this.#published) this.#host.unpublished.push(this);
  }

  #store(count: number): void {
    const { notifier, kernel, epochsPerRenewal } = this.#host;
    const epoch = ++this.#epoch;
    // The last byte of the file, with the borrow when the count is 0.
    const result = notifier.storeByte(this.#nodeid, count === 0 ? epoch - 1 : epoch, count - 1);
    if (result < 0 && result !== -ERRNO.ENOENT) {
      kernel.log.once(
        'fionread-refused',
        `this kernel refuses FUSE_NOTIFY_STORE (errno ${-result}), so FIONREAD and pyserial's ` +
          'in_waiting are wrong: use poll and read in their place',
      );
    }
    if (epoch % STORES_PER_SWEEP === 0) notifier.dropPages(this.#nodeid, true);
    if (epoch % epochsPerRenewal === 0) this.#provokeSetattr();
  }

  /** Nothing tells when the client has applied the older size, so the newer is said again. */
  #outlastSetattr(): void {
    if (performance.now() > this.#raceEndMs) {
      this.#raceEndMs = 0;
      return;
    }
    this.#published = -1;
    this.#republish ??= setTimeout(() => this.publish(), REPUBLISH_MS).unref();
    this.#republish.refresh();
  }
}
