/**
 * The host's character devices: one for each node that `tty_cdev_add` has made.
 *
 * The kernel alone creates and deletes them, so none is left if the server is killed.
 */
import { chmodSync, chownSync, lstatSync, readFileSync, unlinkSync } from 'node:fs';
import { splitDeviceNumber } from '../../abi/dev.js';
import { usbTtyOf } from '../../abi/usb.js';
import { TtyfsError } from '../../base/errors.js';
import type { DeviceNode } from '../../linux/fs/node.js';
import type { Cdev } from '../../linux/kernel/file.js';
import { loadAddon } from '../../native/addon.js';
import { DeviceChannel } from '../core/channel.js';
import { Connection } from '../core/connection.js';
import { letsOthersIn } from '../file-system.js';
import type { MountRequest } from '../transport.js';
import { openCuseDevice } from './cuse-device.js';
import { DEVICE_OPERATIONS, type DeviceIdentity, DeviceSession } from './session.js';

/** In lower case, since udev gives every name like ttyA0 to the group dialout. */
const NAME = 'ttyfs';
/** Another server may be after the same names. More refusals than this have some other cause. */
const MAX_REFUSALS = 300;

interface Device {
  readonly path: string;
  readonly major: number;
  readonly session: DeviceSession;
  readonly connection: Connection<DeviceSession>;
}

const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** A real device may have the name, and yet no node here. */
function isFree(name: string): boolean {
  return !['/dev', '/sys/class/tty', '/sys/class/cuse'].some((place) => exists(`${place}/${name}`));
}

/** Whether `path` is the node of that device. The kernel does not say if the name was taken. */
function isNodeOf(path: string, major: number, minor: number): boolean {
  const node = lstatSync(path, { throwIfNoEntry: false });
  if (!node?.isCharacterDevice()) return false;
  const found = splitDeviceNumber(node.rdev);
  return found[0] === major && found[1] === minor;
}

export class CuseDevices {
  readonly #host: MountRequest;
  /** Those of removed ports too, for as long as a hung-up file needs its connection. */
  readonly #devices = new Map<Cdev, Device>();

  constructor(host: MountRequest) {
    this.#host = host;
  }

  pathOf(cdev: Cdev): string | undefined {
    return this.#devices.get(cdev)?.path;
  }

  /** Whether a device, as it is now, grants something to a user other than the mount's owner. */
  shared(): boolean {
    return [...this.#devices.values()].some(({ path }) => {
      const node = lstatSync(path, { throwIfNoEntry: false });
      return node !== undefined && letsOthersIn(node, this.#host.owner);
    });
  }

  /** Gives `node` the first free name of its kind. */
  add(node: DeviceNode): void {
    this.#closeUnused();
    const port = this.#host.listed(node.cdev.name);
    const usb = port.appearance?.usb;
    const prefix = usb ? usbTtyOf(usb).name : NAME;
    for (let index = 0, refusals = 0; refusals < MAX_REFUSALS; index++) {
      const name = `${prefix}${index}`;
      if (!isFree(name)) continue;
      // The kernel has few majors to give, so a board keeps to one. An adapter's own is left to
      // the driver of real adapters, which could otherwise not be loaded.
      const [sibling] = this.#devices.values();
      const minor = this.#freeMinor();
      const device = this.#create(node, { name, major: sibling?.major ?? 0, minor });
      if (device) {
        const { path: hostPath, major } = device;
        port.appearance = { name: usb ? name : node.cdev.name, major, minor, usb, hostPath };
        return void this.#devices.set(node.cdev, device);
      }
      refusals++;
    }
    throw new TtyfsError("the kernel refuses to make a device; 'dmesg' says why");
  }

  /** The node goes at once. Its name stays taken until the last file is closed, as on Linux. */
  remove(cdev: Cdev): void {
    const device = this.#devices.get(cdev);
    if (!device) return;
    const { path, major, session } = device;
    if (isNodeOf(path, major, session.identity.minor)) unlinkSync(path);
    this.#closeUnusedSoon();
  }

  async closesFinished(): Promise<void> {
    const { gate } = this.#host;
    const devices = [...this.#devices.values()];
    await Promise.all(
      devices.map(({ session }) => gate.enter(() => session.files.closesFinished())),
    );
  }

  close(): void {
    for (const { session, connection } of this.#devices.values()) {
      connection.close();
      this.#host.gate.enter(() => session.files.abandon());
    }
    this.#devices.clear();
  }

  #freeMinor(): number {
    const taken = new Set([...this.#devices.values()].map(({ session }) => session.identity.minor));
    let minor = 0;
    while (taken.has(minor)) minor++;
    return minor;
  }

  /** Undefined if somebody else was quicker to take the name or the number. */
  #create(node: DeviceNode, identity: DeviceIdentity): Device | undefined {
    const { gate } = this.#host;
    const path = `/dev/${identity.name}`;
    const channel = new DeviceChannel(loadAddon().syscalls, openCuseDevice());
    const session = new DeviceSession(this.#host, channel, node, identity);
    const connection = new Connection(session, DEVICE_OPERATIONS, gate);
    session.onReleased = () => this.#closeUnusedSoon();
    let device: Device | undefined;
    try {
      connection.catchUp();
      if (!channel.connected()) return undefined;
      if (!exists(path)) {
        throw new TtyfsError(
          `the kernel made no ${path}, so this /dev is not the machine's own: start ttyfs ` +
            "outside 'ttyfs run --dev', or give the container -v /dev:/dev",
        );
      }
      const major = parseInt(readFileSync(`/sys/class/cuse/${identity.name}/dev`, 'latin1'));
      if (!isNodeOf(path, major, identity.minor)) return undefined;
      // It starts as root's alone, and gets its owner before it gets its mode.
      chownSync(path, node.uid, node.gid);
      chmodSync(path, node.mode);
      return (device = { path, major, session, connection });
    } finally {
      if (!device) connection.close();
    }
  }

  /** After the replies that are now due. */
  #closeUnusedSoon(): void {
    queueMicrotask(() => this.#closeUnused());
  }

  #closeUnused(): void {
    for (const [cdev, { session, connection }] of this.#devices) {
      if (this.#host.kernel.chrdevs.find(cdev.name) === cdev || session.pollers.size > 0) continue;
      this.#devices.delete(cdev);
      connection.close();
    }
  }
}
