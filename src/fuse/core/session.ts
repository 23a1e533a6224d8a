/** The state of one connection to the kernel, as the request handlers share it. */
import type { Log } from '../../base/log.js';
import type { FsNode } from '../../linux/fs/node.js';
import type { File } from '../../linux/kernel/file.js';
import type { Kernel } from '../../linux/kernel/kernel.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import { OpenFiles } from '../open-files.js';
import type { Channel } from './channel.js';
import type { FuseIoctlArg } from './ioctl-arg.js';
import { Notifier } from './notifier.js';
import type { Poller } from './poller.js';
import type { Request } from './request.js';
import type { WriteTurn } from './write-turn.js';

/** Keeps the kernel's own answer to FIONREAD exact, where it does not pass that ioctl on. */
export interface Publisher {
  /** The reads in progress. */
  readers: number;
  opened(file: File): void;
  closed(file: File): void;
  /** Comes before every reply or wake-up from which a client could learn of a new count. */
  publish(): void;
  beforeWrite(): void;
  /** The reply waits for what this returns, which is seldom anything. */
  afterWrite(file: File, pid: number, offset: number, count: number): Blocking<void> | void;
}

/** What all open files of one device share. */
export interface DeviceState {
  readonly publisher: Publisher;
  readonly turn: WriteTurn;
}

export abstract class Session {
  /** While a request `settles`, the counts that change wait in `unpublished` for its end. */
  settling = false;
  readonly unpublished: Publisher[] = [];
  readonly kernel: Kernel;
  readonly log: Log;
  readonly channel: Channel;
  readonly notifier: Notifier;
  readonly files: OpenFiles;
  /** Every request buffer, in use or not. */
  readonly requests: Request[] = [];
  /** One for each open file of a device, by its handle. */
  readonly pollers = new Map<number, Poller>();

  constructor({ kernel, log }: { kernel: Kernel; log: Log }, channel: Channel) {
    this.kernel = kernel;
    this.log = log;
    this.channel = channel;
    this.notifier = new Notifier(channel);
    this.files = new OpenFiles(kernel);
  }

  /** What an OPEN names. Throws if its caller may not open it. */
  abstract nodeToOpen(request: Request): FsNode;

  /** `request` is about a device. */
  abstract deviceOf(request: Request): DeviceState;

  abstract ioctlArg(request: Request): FuseIoctlArg;

  /** For when the connection has ended, and no RELEASE will come. */
  disconnected(): void {
    for (const request of this.requests) request.task?.interrupt();
    for (const poller of this.pollers.values()) poller.close();
    this.pollers.clear();
    this.files.closeAll();
  }
}
