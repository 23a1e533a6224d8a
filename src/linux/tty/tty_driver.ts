/** Registers terminal drivers, and the node of each of their devices. Linux: drivers/tty/tty_io.c. */
import { errno } from '../../abi/errno.js';
import type { Termios } from '../../abi/termios.js';
import type { Cdev } from '../kernel/file.js';
import type { Kernel } from '../kernel/kernel.js';
import { trace } from './trace.js';
import { tty_fops } from './tty_io.js';
import type { TtyOperations } from './tty_operations.js';
import type { TtyPort } from './tty_port.js';
import type { TtyStruct } from './tty_struct.js';

/** The driver hides ignored breaks and errors itself, so raw mode need not look at the flags. */
export const TTY_DRIVER_REAL_RAW = 0x4;
/** Nodes appear one at a time, through `tty_register_device_attr`. */
export const TTY_DRIVER_DYNAMIC_DEV = 0x8;
/** Every line gets its cdev when the driver registers, as ptys do, not with its device. */
export const TTY_DRIVER_DYNAMIC_ALLOC = 0x40;

/** A device's files in /sys/class/tty/NAME, each as the function that shows it. */
export type DeviceAttributes = Readonly<Record<string, () => string>>;

/** Linux: the struct device of class tty. */
export interface TtyDevice {
  readonly driver: TtyDriver;
  readonly index: number;
  readonly name: string;
  /** The name of the device that it belongs to, such as "pxa2xx-uart.0". */
  readonly parent: string | undefined;
  readonly attributes: DeviceAttributes;
  cdev: Cdev | undefined;
}

export interface TtyDriverSpec {
  /** As /proc/tty/drivers shows it. */
  readonly driver_name: string;
  /** The nodes' names, less the number. */
  readonly name: string;
  /** 0 asks for any free one. */
  major: number;
  readonly minor_start: number;
  readonly num: number;
  readonly type: string;
  readonly flags: number;
  readonly init_termios: Termios;
  readonly ops: TtyOperations;
  readonly driver_state?: unknown;
}

/** The arrays are indexed by line, and have holes. */
export interface TtyDriver extends TtyDriverSpec {
  readonly kernel: Kernel;
  readonly ports: TtyPort[];
  readonly devices: (TtyDevice | undefined)[];
  /** The terminals that are open. */
  readonly ttys: (TtyStruct | undefined)[];
  /** The settings of those that are not, which the next open starts with. */
  readonly termios: (Termios | undefined)[];
}

const registered = new WeakMap<Kernel, Set<TtyDriver>>();

/** The drivers that are registered in `kernel`. */
export function tty_drivers(kernel: Kernel): Set<TtyDriver> {
  let drivers = registered.get(kernel);
  if (!drivers) registered.set(kernel, (drivers = new Set()));
  return drivers;
}

export function tty_alloc_driver(kernel: Kernel, spec: TtyDriverSpec): TtyDriver {
  return { ...spec, kernel, ports: [], devices: [], ttys: [], termios: [] };
}

export function tty_register_driver(driver: TtyDriver): void {
  trace?.('tty_register_driver %s', driver.driver_name);
  const { chrdevs } = driver.kernel;
  if (driver.major === 0)
    driver.major = chrdevs.alloc_chrdev_region(driver.minor_start, driver.num);
  else chrdevs.register_chrdev_region(driver.major, driver.minor_start, driver.num);

  tty_drivers(driver.kernel).add(driver);
  try {
    if (driver.flags & TTY_DRIVER_DYNAMIC_ALLOC) {
      for (let index = 0; index < driver.num; index++) tty_cdev_add(newDevice(driver, index));
    }
    if (!(driver.flags & TTY_DRIVER_DYNAMIC_DEV)) {
      for (let index = 0; index < driver.num; index++) tty_register_device_attr(driver, index);
    }
  } catch (error) {
    tty_unregister_driver(driver);
    throw error;
  }
}

export function tty_unregister_driver(driver: TtyDriver): void {
  trace?.('tty_unregister_driver %s', driver.driver_name);
  const { chrdevs } = driver.kernel;
  for (let index = 0; index < driver.num; index++) tty_unregister_device(driver, index);
  for (const cdev of chrdevs.list()) {
    if (cdev.ops === tty_fops && cdev_device(cdev).driver === driver) chrdevs.cdev_del(cdev);
  }
  tty_drivers(driver.kernel).delete(driver);
  chrdevs.unregister_chrdev_region(driver.major, driver.minor_start);
}

export function tty_port_register_device_attr(
  port: TtyPort,
  driver: TtyDriver,
  index: number,
  parent?: string,
  attributes?: DeviceAttributes,
): TtyDevice {
  trace?.('tty_port_register_device_attr %s%d', driver.name, index);
  driver.ports[index] = port;
  return tty_register_device_attr(driver, index, parent, attributes);
}

export function tty_register_device_attr(
  driver: TtyDriver,
  index: number,
  parent?: string,
  attributes?: DeviceAttributes,
): TtyDevice {
  trace?.('tty_register_device_attr %s%d', driver.name, index);
  if (index >= driver.num) throw errno('EINVAL');
  if (driver.devices[index]) throw errno('EEXIST');
  const device = (driver.devices[index] = newDevice(driver, index, parent, attributes));
  if (driver.flags & TTY_DRIVER_DYNAMIC_ALLOC) return device;

  // A new device starts afresh. Hung-up files of the last one keep their terminal to themselves.
  driver.termios[index] = driver.ttys[index] = undefined;
  try {
    tty_cdev_add(device);
  } catch (error) {
    driver.devices[index] = undefined;
    throw error;
  }
  return device;
}

export function tty_unregister_device(driver: TtyDriver, index: number): void {
  const device = driver.devices[index];
  if (!device) return;
  trace?.('tty_unregister_device %s', device.name);
  driver.devices[index] = undefined;
  const { cdev } = device;
  device.cdev = undefined;
  if (cdev) driver.kernel.chrdevs.cdev_del(cdev);
}

function newDevice(
  driver: TtyDriver,
  index: number,
  parent?: string,
  attributes: DeviceAttributes = {},
): TtyDevice {
  return { driver, index, name: `${driver.name}${index}`, parent, attributes, cdev: undefined };
}

/** Creates the node. This is the only place where one comes from. */
function tty_cdev_add(device: TtyDevice): void {
  trace?.('tty_cdev_add %s', device.name);
  const { driver, index } = device;
  const port: TtyPort | undefined = driver.ports[index];
  if (!port) throw errno('ENODEV');
  device.cdev = {
    name: device.name,
    major: driver.major,
    minor: driver.minor_start + index,
    ops: tty_fops,
    input: {
      count() {
        const tty = device.cdev && driver.ttys[index];
        return tty?.ldisc.chars_in_buffer?.(tty) ?? 0;
      },
      changed: port.input_changed,
    },
    private_data: device,
  };
  driver.kernel.chrdevs.cdev_add(device.cdev);
}

export function cdev_device(cdev: Cdev): TtyDevice {
  return cdev.private_data as TtyDevice;
}

/** The settings of a line, whether it is open or not. */
export function tty_line_termios(driver: TtyDriver, index: number): Termios {
  return driver.ttys[index]?.termios ?? driver.termios[index] ?? driver.init_termios;
}
