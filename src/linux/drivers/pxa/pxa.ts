/**
 * The PXA UART driver as a module: init, exit, and the platform driver's probe, remove, suspend and
 * resume. Linux: drivers/tty/serial/pxa.c, which the files beside this one share out by job.
 *
 * Unlike pxa.c it has 256 lines, mark and space parity, RS-485 and DMA, and reads the FIFO in bursts.
 */
import { errno } from '../../../abi/errno.js';
import { FIFO_SIZE } from '../../../abi/pxa-uart.js';
import { UPIO_MEM } from '../../../abi/serial.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Blocking } from '../../kernel/sched.js';
import type { PlatformBus } from '../../platform/bus.js';
import { dev_name, type PlatformDevice, type PlatformDriver } from '../../platform/device.js';
import {
  uart_add_one_port,
  uart_register_driver,
  uart_remove_one_port,
  uart_unregister_driver,
} from '../../serial/serial_core.js';
import { uart_resume_port, uart_suspend_port } from '../../serial/serial_open.js';
import { type UartDriver, UPF_BOOT_AUTOCONF, UPF_IOREMAP } from '../../serial/uart_port.js';
import { eager_dma_ops } from './eager.js';
import { serial_pxa_pops } from './ops.js';
import { PxaPort, trace } from './port.js';
import { stream_counter, stream_dma_ops } from './streams.js';

export const PXA_DRIVER_NAME = 'pxa2xx-uart';

const serial_pxa_reg = {
  driver_name: 'PXA serial',
  dev_name: 'ttyS',
  major: 4,
  minor: 64,
  nr: 256,
};

/** The loaded module: what pxa.c keeps in static variables. */
export interface PxaModule {
  readonly uart_driver: UartDriver;
  readonly platform_driver: PlatformDriver;
}

export function serial_pxa_init(kernel: Kernel, bus: PlatformBus): PxaModule {
  trace?.('serial_pxa_init');
  const uart_driver = uart_register_driver(kernel, serial_pxa_reg);
  const count_streams = stream_counter(uart_driver);
  const platform_driver: PlatformDriver = {
    name: PXA_DRIVER_NAME,
    of_match_table: ['mrvl,pxa-uart', 'mrvl,mmp-uart'],
    probe: (device) => serial_pxa_probe(uart_driver, count_streams, device),
    remove: (device) => serial_pxa_remove(uart_driver, device),
    suspend: serial_pxa_suspend,
    resume: serial_pxa_resume,
  };
  try {
    bus.platform_driver_register(platform_driver);
  } catch (error) {
    uart_unregister_driver(uart_driver);
    throw error;
  }
  return { uart_driver, platform_driver };
}

export function serial_pxa_exit(
  { uart_driver, platform_driver }: PxaModule,
  bus: PlatformBus,
): void {
  trace?.('serial_pxa_exit');
  bus.platform_driver_unregister(platform_driver);
  uart_unregister_driver(uart_driver);
}

function serial_pxa_probe(
  driver: UartDriver,
  count_streams: () => number,
  device: PlatformDevice,
): void {
  trace?.('serial_pxa_probe %s', dev_name(device));
  const { mem, irq, clk, dma: channels } = device.resources;
  if (!mem || !irq) throw errno('ENODEV');
  if (!clk) throw errno('ENOENT');
  clk.prepare_count++;
  try {
    const line = device.of_node ? device.of_node.aliases.serial : device.id;
    if (line === undefined) throw errno('ENODEV');
    const regs = mem.ioremap();
    if (!regs) throw errno('ENOMEM');
    const dma = channels && { ...channels, ops: channels.eager ? eager_dma_ops : stream_dma_ops };
    const up = new PxaPort(driver.kernel, serial_pxa_pops, { regs, irq, clk, dma, count_streams });
    up.dev = dev_name(device);
    up.line = line;
    up.mapbase = mem.start;
    up.iotype = UPIO_MEM;
    up.irq = irq.number;
    up.fifosize = FIFO_SIZE;
    up.uartclk = clk.rateHz;
    up.flags = UPF_IOREMAP + UPF_BOOT_AUTOCONF;
    uart_add_one_port(driver, up);
    device.drvdata = up;
  } catch (error) {
    clk.prepare_count--;
    throw error;
  }
}

function serial_pxa_remove(driver: UartDriver, device: PlatformDevice): void {
  trace?.('serial_pxa_remove %s', dev_name(device));
  const up = device.drvdata as PxaPort;
  uart_remove_one_port(driver, up);
  up.clk.prepare_count--;
}

function serial_pxa_suspend(device: PlatformDevice): Blocking<void> {
  trace?.('serial_pxa_suspend %s', dev_name(device));
  return uart_suspend_port(device.drvdata as PxaPort);
}

function serial_pxa_resume(device: PlatformDevice): void {
  trace?.('serial_pxa_resume %s', dev_name(device));
  uart_resume_port(device.drvdata as PxaPort);
}
