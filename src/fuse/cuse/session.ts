/** The connection of one CUSE device, and the requests in which it differs from a mount's. */
import type { DeviceNode } from '../../linux/fs/node.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import type { Channel } from '../core/channel.js';
import { release } from '../core/file-ops.js';
import { FILE_OPERATIONS, type Operations, row } from '../core/opcodes.js';
import {
  CUSE_UNRESTRICTED_IOCTL,
  cuse_init_out,
  FUSE_KERNEL_MINOR_VERSION,
  FUSE_KERNEL_VERSION,
  fuse_init_in,
  fuse_ioctl_in,
  fuse_release_in,
} from '../core/protocol.js';
import type { Request } from '../core/request.js';
import { type DeviceState, type Publisher, Session } from '../core/session.js';
import { WriteTurn } from '../core/write-turn.js';
import type { MountRequest } from '../transport.js';
import { ioctlWithRetry, RetryingIoctlArg } from './ioctl-arg.js';

/** A request holds 32 pages, so this much fits however it lies in the caller's memory. */
const MAX_TRANSFER = 31 * 4096;

/** FIONREAD arrives like any other ioctl, so there is nothing to tell the kernel ahead of time. */
const NO_PUBLISHER: Publisher = {
  readers: 0,
  opened() {},
  closed() {},
  publish() {},
  beforeWrite() {},
  afterWrite() {},
};

export interface DeviceIdentity {
  /** Its name in /dev. */
  readonly name: string;
  /** 0 asks for any free one. */
  readonly major: number;
  readonly minor: number;
}

export class DeviceSession extends Session {
  readonly node: DeviceNode;
  readonly identity: DeviceIdentity;
  readonly #device: DeviceState;
  /** Told after each release. */
  onReleased: () => void = () => {};

  constructor(host: MountRequest, channel: Channel, node: DeviceNode, identity: DeviceIdentity) {
    super(host, channel);
    this.node = node;
    this.identity = identity;
    this.#device = {
      publisher: NO_PUBLISHER,
      turn: new WriteTurn(host.kernel.wallClock, MAX_TRANSFER),
    };
  }

  /** The kernel has held the caller to the mode of the node in /dev. */
  nodeToOpen(): DeviceNode {
    return this.node;
  }

  deviceOf(): DeviceState {
    return this.#device;
  }

  ioctlArg(request: Request): RetryingIoctlArg {
    return new RetryingIoctlArg(request);
  }
}

/** The kernel makes the device as it takes this reply. */
function init(request: Request, { identity }: DeviceSession): number {
  const at = request.clear(cuse_init_out.BYTES);
  request.putU32(cuse_init_out.major, FUSE_KERNEL_VERSION);
  request.putU32(cuse_init_out.minor, FUSE_KERNEL_MINOR_VERSION);
  request.putU32(cuse_init_out.flags, CUSE_UNRESTRICTED_IOCTL);
  request.putU32(cuse_init_out.max_read, MAX_TRANSFER);
  request.putU32(cuse_init_out.max_write, MAX_TRANSFER);
  request.putU32(cuse_init_out.dev_major, identity.major);
  request.putU32(cuse_init_out.dev_minor, identity.minor);
  return at + request.putText(at, `DEVNAME=${identity.name}\0`);
}

/** close(2) waits for this reply, and so for the drain, as it does on a real port. */
function* releaseAndWait(request: Request, session: DeviceSession): Blocking<number> {
  const opened = session.files.get(request.u64(fuse_release_in.fh));
  release(request, session);
  yield* session.files.released(opened);
  session.onReleased();
  return 0;
}

export const DEVICE_OPERATIONS: Operations<DeviceSession> = {
  ...FILE_OPERATIONS,
  18: row('RELEASE', releaseAndWait, fuse_release_in),
  39: row('IOCTL', ioctlWithRetry, fuse_ioctl_in, 'sleeps'),
  4096: row('CUSE_INIT', init, fuse_init_in),
};
