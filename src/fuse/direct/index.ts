/**
 * The direct transport: it speaks the FUSE protocol on /dev/fuse, with poll, ioctl and interrupt.
 *
 *   channel -> connection -> opcodes -> file-ops -> f_op
 */
import { ioctlLimit } from '../../host/restrictions.js';
import { loadAddon } from '../../native/addon.js';
import { DeviceChannel } from '../core/channel.js';
import { Connection } from '../core/connection.js';
import { SpinPolicy } from '../core/spin-policy.js';
import { mountFailure } from '../fuse-device.js';
import { isOwnMount } from '../mount-point.js';
import type { Mount, MountRequest, Transport } from '../transport.js';
import { attach } from './attach.js';
import { oldKernelLimit } from './init.js';
import { MOUNT_OPERATIONS } from './opcodes.js';
import { MountSession } from './session.js';

/** `epochsPerRenewal` is for the test of FIONREAD, which cannot wait for hours. */
export async function serveDirect(
  request: MountRequest,
  epochsPerRenewal?: number,
): Promise<Mount> {
  const { dir, gate, log } = request;
  const { syscalls } = loadAddon();
  const attachment = await attach(syscalls, request);
  const channel = new DeviceChannel(syscalls, attachment.fd);
  const session = new MountSession(request, channel, syscalls, epochsPerRenewal);
  const connection = new Connection(session, MOUNT_OPERATIONS, gate, new SpinPolicy());

  // An aborted connection leaves its mount behind. After an umount, the folder is not ours.
  const detached = connection.ended.then(() => (isOwnMount(dir) ? attachment.detach() : undefined));
  const ended = detached.catch((error: Error) => log.warn(error.message));
  const unmount = (): Promise<void> => {
    connection.close();
    gate.enter(() => session.files.abandon());
    return detached;
  };

  const refusal = await Promise.race([
    new Promise<Error | undefined>((resolve) => (session.onInit = resolve)),
    ended.then(() => mountFailure(dir, 'it was unmounted at once')),
  ]);
  if (refusal) {
    await unmount();
    throw refusal;
  }
  return {
    limits: { ioctls: ioctlLimit(dir), kernel: oldKernelLimit(session.kernelMinor) },
    ended,
    unmount,
    closesFinished() {
      // A client that has just exited may have its RELEASE still in the kernel's queue.
      connection.catchUp();
      return gate.enter(() => session.files.closesFinished());
    },
  };
}

export const mountDirect: Transport = (request) => serveDirect(request);
