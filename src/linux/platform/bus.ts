/**
 * The platform bus: it pairs devices with drivers, whichever comes first, and calls probe and
 * remove. Linux: drivers/base/platform.c and dd.c.
 */
import { Errno, errno } from '../../abi/errno.js';
import type { Log } from '../../base/log.js';
import { tracer } from '../../base/trace.js';
import { dev_name, type PlatformDevice, type PlatformDriver } from './device.js';

const trace = tracer('platform');

function platform_match(device: PlatformDevice, driver: PlatformDriver): boolean {
  const compatible = device.of_node?.compatible ?? [];
  return device.name === driver.name || compatible.some((c) => driver.of_match_table.includes(c));
}

export class PlatformBus {
  /** By `dev_name`. */
  readonly devices = new Map<string, PlatformDevice>();
  readonly drivers = new Map<string, PlatformDriver>();
  readonly #log: Log;

  constructor(log: Log) {
    this.#log = log;
  }

  platform_device_register(device: PlatformDevice): void {
    const name = dev_name(device);
    trace?.('platform_device_register %s', name);
    if (this.devices.has(name)) throw errno('EEXIST');
    this.devices.set(name, device);
    for (const driver of this.drivers.values()) this.#tryToBind(device, driver);
  }

  platform_device_unregister(device: PlatformDevice): void {
    trace?.('platform_device_unregister %s', dev_name(device));
    device_release_driver(device);
    this.devices.delete(dev_name(device));
  }

  platform_driver_register(driver: PlatformDriver): void {
    trace?.('platform_driver_register %s', driver.name);
    if (this.drivers.has(driver.name)) throw errno('EBUSY');
    this.drivers.set(driver.name, driver);
    for (const device of this.devices.values()) this.#tryToBind(device, driver);
  }

  platform_driver_unregister(driver: PlatformDriver): void {
    trace?.('platform_driver_unregister %s', driver.name);
    for (const device of this.devices.values()) {
      if (device.driver === driver) device_release_driver(device);
    }
    this.drivers.delete(driver.name);
  }

  /** A write to the driver's `bind` file. */
  driver_bind(driverName: string, deviceName: string): void {
    const driver = this.drivers.get(driverName);
    const device = this.devices.get(deviceName);
    if (!driver || !device || !platform_match(device, driver)) throw errno('ENODEV');
    if (device.driver) throw errno('EBUSY');
    really_probe(device, driver);
  }

  /** A write to the driver's `unbind` file. The device stays on the bus. */
  driver_unbind(driverName: string, deviceName: string): void {
    const device = this.devices.get(deviceName);
    if (device?.driver?.name !== driverName) throw errno('ENODEV');
    device_release_driver(device);
  }

  /** A failed probe leaves the device on the bus, unbound, and fails nobody's registration. */
  #tryToBind(device: PlatformDevice, driver: PlatformDriver): void {
    if (device.driver || !platform_match(device, driver)) return;
    try {
      really_probe(device, driver);
    } catch (error) {
      if (!(error instanceof Errno)) throw error;
      this.#log.warn(`${dev_name(device)}: probe with ${driver.name} failed with ${error.code}`);
    }
  }
}

function really_probe(device: PlatformDevice, driver: PlatformDriver): void {
  driver.probe(device);
  device.driver = driver;
}

function device_release_driver(device: PlatformDevice): void {
  device.driver?.remove(device);
  device.driver = device.drvdata = undefined;
}
