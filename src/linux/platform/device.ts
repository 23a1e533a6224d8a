/** A device that cannot announce itself, as its board describes it. Linux: linux/platform_device.h. */
import type { IrqLine } from '../kernel/irq.js';
import type { Blocking } from '../kernel/sched.js';

/** A device's registers. Linux: what ioremap returns, with readl and writel. */
export interface Mmio {
  read(offset: number): number;
  write(offset: number, value: number): void;
  /** Bursts at one register, for a FIFO. Linux: ioread8_rep and iowrite8_rep. */
  readRepeatedly(offset: number, into: Uint8Array, count: number): void;
  writeRepeatedly(offset: number, bytes: Uint8Array, start: number, count: number): void;
}

export interface MemoryResource {
  readonly start: number;
  /** Undefined if it cannot be mapped. */
  ioremap(): Mmio | undefined;
}

/** Linux: struct clk. Drivers keep the counts balanced. */
export interface Clk {
  readonly rateHz: number;
  prepare_count: number;
  enable_count: number;
}

/** Linux: struct dma_chan. */
export interface DmaChan {
  /** The transfer is complete, which raises the device's interrupt until `stop`. */
  readonly done: boolean;
  /** How many bytes it has moved so far. */
  readonly moved: number;
  /** A table of 256 in which 1 marks the bytes that end a transfer early. */
  endAt: Uint8Array | undefined;
  /** Takes the place of any earlier transfer. */
  start(bytes: Uint8Array, start: number, count: number): void;
  /** Ends the transfer, complete or not, and returns how many bytes it moved. */
  stop(): number;
}

export interface DmaChans {
  readonly tx: DmaChan;
  readonly rx: DmaChan;
  /** They take single bytes, and are to move all data. Else they take bursts, and are for streams. */
  readonly eager: boolean;
}

export interface PlatformResources {
  readonly mem?: MemoryResource;
  readonly irq?: IrqLine;
  readonly clk?: Clk;
  readonly dma?: DmaChans;
}

/** What a device tree says of a device. */
export interface DeviceTreeNode {
  readonly compatible: readonly string[];
  /** Such as `{ serial: 2 }` for the alias "serial2". */
  readonly aliases: Readonly<Record<string, number | undefined>>;
}

export interface PlatformDevice {
  readonly name: string;
  readonly id: number;
  readonly of_node?: DeviceTreeNode;
  readonly resources: PlatformResources;
  /** Set by the bus while the device is bound. */
  driver?: PlatformDriver;
  /** The driver's own. */
  drvdata?: unknown;
}

export interface PlatformDriver {
  readonly name: string;
  readonly of_match_table: readonly string[];
  /** Throws `Errno`, having undone its own steps. */
  probe(device: PlatformDevice): void;
  remove(device: PlatformDevice): void;
  suspend(device: PlatformDevice): Blocking<void>;
  resume(device: PlatformDevice): void;
}

/** Such as "pxa2xx-uart.0". */
export function dev_name(device: PlatformDevice): string {
  return `${device.name}.${device.id}`;
}
