/**
 * The CUSE transport: each port is a true character device of the host's. The folder is a mount of
 * the direct transport, in which a port's name is a link to its device.
 *
 *   /dev/ttyfsN -> connection -> opcodes -> file-ops -> f_op
 */
import { messageOf } from '../../base/errors.js';
import { link } from '../../linux/fs/folders.js';
import type { DeviceNode, FsNode } from '../../linux/fs/node.js';
import type { Cdev } from '../../linux/kernel/file.js';
import { mountDirect } from '../direct/index.js';
import type { Transport } from '../transport.js';
import { checkCuse } from './cuse-device.js';
import { CuseDevices } from './devices.js';

export const mountCuse: Transport = async (request) => {
  const { root, kernel, log } = request;
  checkCuse({ load: true });
  const devices = new CuseDevices(request);
  const add = ({ name }: Cdev): void => devices.add(root.lookup(name) as DeviceNode);

  function lookup(name: string): FsNode | undefined {
    const cdev = kernel.chrdevs.find(name);
    const path = cdev && devices.pathOf(cdev);
    return path === undefined ? root.lookup(name) : link(path);
  }

  const stopWatching = kernel.chrdevs.watch((event, cdev) => {
    if (event === 'remove') return devices.remove(cdev);
    try {
      add(cdev);
    } catch (error) {
      log.warn(
        `${cdev.name} has no device in /dev, and is a file of the mount: ${messageOf(error)}`,
      );
    }
  });
  function closeDevices(): void {
    stopWatching();
    devices.close();
  }

  try {
    kernel.chrdevs.list().forEach(add);
    const mount = await mountDirect({
      ...request,
      root: { ...root, lookup },
      sharedOutside: () => devices.shared(),
    });
    return {
      limits: {},
      ended: mount.ended,
      closesFinished: () => devices.closesFinished().then(() => mount.closesFinished()),
      unmount() {
        closeDevices();
        return mount.unmount();
      },
    };
  } catch (error) {
    closeDevices();
    throw error;
  }
};
