/** Makes the mount, and gets the descriptor through which it is served. */
import { closeSync, constants } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { ERRNO } from '../../abi/errno.js';
import { checked, type Syscalls } from '../../native/addon.js';
import { MAX_TRANSFER } from '../core/protocol.js';
import { openFuseDevice, mountFailure } from '../fuse-device.js';
import { detachMount, fusermount, MOUNT_TYPE, OWN_SOURCE, SUBTYPE } from '../mount-point.js';
import type { MountRequest } from '../transport.js';

export interface Attachment {
  readonly fd: number;
  detach(): Promise<void>;
}

/** With default_permissions the kernel itself holds callers to the modes that it is shown. */
const OPTIONS = ['default_permissions', `max_read=${MAX_TRANSFER}`];

/** Undefined if this is an ordinary user, who may not. */
function attachDirectly(syscalls: Syscalls, dir: string): Attachment | undefined {
  const fd = openFuseDevice();
  const options = [
    ...OPTIONS,
    // MountSession keeps strangers out. The kernel's own rule would also refuse the owner under
    // sudo, and a daemon that has given up root after opening its port.
    'allow_other',
    `fd=${fd}`,
    `rootmode=${constants.S_IFDIR.toString(8)}`,
    `user_id=${process.getuid?.()}`,
    `group_id=${process.getgid?.()}`,
  ];
  const result = syscalls.mount(OWN_SOURCE, dir, MOUNT_TYPE, options.join());
  if (result < 0) {
    closeSync(fd);
    const refused = result === -ERRNO.EPERM || result === -ERRNO.EACCES;
    if (refused && process.geteuid?.() !== 0) return undefined;
    throw mountFailure(dir, getSystemErrorName(result));
  }
  return {
    fd,
    async detach() {
      if (syscalls.detach(dir) < 0) await detachMount(dir);
    },
  };
}

async function attachThroughHelper(
  syscalls: Syscalls,
  { dir, shared }: MountRequest,
): Promise<Attachment> {
  const options = [...OPTIONS, `fsname=${OWN_SOURCE}`, `subtype=${SUBTYPE}`];
  if (shared) options.push('allow_other');
  const sockets = new Int32Array(2);
  checked('socketpair', syscalls.socketPair(sockets));
  try {
    const complaint = await fusermount(['-o', options.join(), '--', dir], sockets[1]);
    if (complaint !== undefined) throw mountFailure(dir, complaint);
    const fd = syscalls.receiveDescriptor(sockets[0]);
    if (fd >= 0) return { fd, detach: () => detachMount(dir) };
    await detachMount(dir);
    throw mountFailure(dir, 'fusermount3 sent no descriptor');
  } finally {
    sockets.forEach((socket) => closeSync(socket));
  }
}

export async function attach(syscalls: Syscalls, request: MountRequest): Promise<Attachment> {
  return attachDirectly(syscalls, request.dir) ?? (await attachThroughHelper(syscalls, request));
}
