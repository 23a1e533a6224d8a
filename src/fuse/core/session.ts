/** The state of one mount, as the request handlers share it. */
import { spawn } from 'node:child_process';
import { errno } from '../../abi/errno.js';
import type { Log } from '../../base/log.js';
import type { Kernel } from '../../linux/kernel/kernel.js';
import type { Syscalls } from '../../native/addon.js';
import { CountPublisher, EPOCHS_PER_RENEWAL } from '../direct/fionread.js';
import { type DeviceState, type Inode, Inodes } from '../direct/inodes.js';
import { OpenFiles } from '../open-files.js';
import type { MountRequest } from '../transport.js';
import type { Channel } from './channel.js';
import { Notifier } from './notifier.js';
import type { Poller } from './poller.js';
import type { Request } from './request.js';
import { WriteTurn } from './write-turn.js';

export type Memory = Pick<Syscalls, 'readMemory' | 'writeMemory'>;

export class Session {
  readonly kernel: Kernel;
  readonly log: Log;
  readonly owner: MountRequest['owner'];
  readonly channel: Channel;
  readonly memory: Memory;
  readonly notifier: Notifier;
  readonly inodes: Inodes;
  readonly files: OpenFiles;
  /** Every request buffer, in use or not. */
  readonly requests: Request[] = [];
  /** By file handle. */
  readonly pollers = new Map<number, Poller>();
  /** Every node's time stamps. */
  readonly mountedAtSeconds = Math.floor(Date.now() / 1000);
  readonly epochsPerRenewal: number;
  readonly dir: string;
  /** The minor version of the protocol that the kernel speaks, once it has said. */
  kernelMinor = 0;
  /** Whether the modes alone decide who may come in. */
  shared: boolean;
  /** Told when the kernel's first request is answered, and why if it is refused. */
  onInit: (refusal?: Error) => void = () => {};

  constructor(
    mount: MountRequest,
    channel: Channel,
    memory: Memory,
    epochsPerRenewal = EPOCHS_PER_RENEWAL,
  ) {
    this.kernel = mount.kernel;
    this.log = mount.log;
    this.owner = mount.owner;
    this.shared = mount.shared;
    this.dir = mount.dir;
    this.channel = channel;
    this.memory = memory;
    this.epochsPerRenewal = epochsPerRenewal;
    this.notifier = new Notifier(channel);
    this.inodes = new Inodes(mount.root);
    this.files = new OpenFiles(mount.kernel);
  }

  /** Refuses a stranger's open. Whoever is handed an open descriptor may use it, as on Linux. */
  admit(uid: number): void {
    if (!this.shared && uid !== this.owner.uid && uid !== 0) throw errno('EACCES');
  }

  /** `inode` is a device's. */
  deviceOf(inode: Inode): DeviceState {
    return (inode.device ??= this.#createDevice(inode));
  }

  /** For when the connection has ended, and no RELEASE will come. */
  disconnected(): void {
    for (const request of this.requests) request.task?.interrupt();
    for (const poller of this.pollers.values()) poller.close();
    this.pollers.clear();
    this.files.closeAll();
  }

  #createDevice(inode: Inode): DeviceState {
    if (inode.node.kind !== 'device') throw errno('EBADF');
    const gauge = inode.node.cdev.input;
    return {
      publisher: new CountPublisher(this, inode.id, gauge, () => this.#touch(inode)),
      turn: new WriteTurn(this.kernel.wallClock),
    };
  }

  /** Through another process, since this one must never wait for its own mount. */
  #touch(inode: Inode): void {
    // -h: set the times by name, for an open would raise DTR or wait for carrier.
    spawn('touch', ['-c', '-h', '--', this.dir + inode.path], { stdio: 'ignore' })
      .on('error', () =>
        this.log.once(
          'no-touch',
          `'touch' does not run, so FIONREAD on ${inode.name} will stop: install coreutils`,
        ),
      )
      .unref();
  }
}
