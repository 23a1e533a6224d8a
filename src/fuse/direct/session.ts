/** The state of a mount's connection. */
import { spawn } from 'node:child_process';
import { errno } from '../../abi/errno.js';
import { O_APPEND } from '../../abi/fcntl.js';
import type { FsNode } from '../../linux/fs/node.js';
import type { Channel } from '../core/channel.js';
import { fuse_open_in, MAX_TRANSFER } from '../core/protocol.js';
import type { Request } from '../core/request.js';
import { Session } from '../core/session.js';
import { WriteTurn } from '../core/write-turn.js';
import type { MountRequest } from '../transport.js';
import { CountPublisher, EPOCHS_PER_RENEWAL, warnOfSizeLimit } from './fionread.js';
import { type Inode, Inodes, type MountedDevice } from './inodes.js';
import { type Memory, ReachingIoctlArg } from './ioctl-arg.js';

export class MountSession extends Session {
  readonly dir: string;
  readonly owner: MountRequest['owner'];
  readonly inodes: Inodes;
  /** Every node's time stamps. */
  readonly mountedAtSeconds = Math.floor(Date.now() / 1000);
  readonly epochsPerRenewal: number;
  readonly memory: Memory;
  /** The minor version of the protocol that the kernel speaks, once it has said. */
  kernelMinor = 0;
  /** Whether the modes alone decide who may come in. */
  shared: boolean;
  readonly #sharedOutside: MountRequest['sharedOutside'];
  /** Told when the kernel's first request is answered, and why if it is refused. */
  onInit: (refusal?: Error) => void = () => {};

  constructor(
    mount: MountRequest,
    channel: Channel,
    memory: Memory,
    epochsPerRenewal = EPOCHS_PER_RENEWAL,
  ) {
    super(mount, channel);
    this.dir = mount.dir;
    this.owner = mount.owner;
    this.shared = mount.shared;
    this.#sharedOutside = mount.sharedOutside;
    this.memory = memory;
    this.epochsPerRenewal = epochsPerRenewal;
    this.inodes = new Inodes(mount.root);
  }

  /** Refuses a stranger's open. Whoever is handed an open descriptor may use it, as on Linux. */
  nodeToOpen(request: Request): FsNode {
    const { uid } = request;
    const stranger = uid !== this.owner.uid && uid !== 0;
    if (stranger && !this.shared && !this.#sharedOutside?.()) throw errno('EACCES');
    const { node } = this.inodes.get(request.nodeid);
    const appends = (request.u32(fuse_open_in.flags) & O_APPEND) !== 0;
    if (appends && node.kind === 'device') warnOfSizeLimit(request.pid, this.log);
    return node;
  }

  deviceOf(request: Request): MountedDevice {
    const inode = this.inodes.get(request.nodeid);
    return (inode.device ??= this.#createDevice(inode));
  }

  ioctlArg(request: Request): ReachingIoctlArg {
    return new ReachingIoctlArg(request, this);
  }

  #createDevice(inode: Inode): MountedDevice {
    if (inode.node.kind !== 'device') throw errno('EBADF');
    const gauge = inode.node.cdev.input;
    return {
      publisher: new CountPublisher(this, inode.id, gauge, () => this.#touch(inode)),
      turn: new WriteTurn(this.kernel.wallClock, MAX_TRANSFER),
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
