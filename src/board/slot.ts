/**
 * One place on the board: a UART with its socket, and the platform device that describes it to the
 * kernel. Removing a port takes away only the device, so its cable stays in the socket.
 */
import type { Termios } from '../abi/termios.js';
import type { UsbIdentity } from '../abi/usb.js';
import { NS_PER_MS } from '../base/clock.js';
import type { FarEnd } from '../far-ends/far-end.js';
import type { Connector } from '../hardware/connector.js';
import { Disturbances } from '../hardware/disturbances.js';
import { PxaUart } from '../hardware/pxa-uart/pxa-uart.js';
import type { RemoteUart } from '../hardware/remote-uart.js';
import { PXA_DRIVER_NAME } from '../linux/drivers/pxa/pxa.js';
import type { Appearance } from '../linux/fs/appearance.js';
import { IrqLine } from '../linux/kernel/irq.js';
import type { Kernel } from '../linux/kernel/kernel.js';
import type { PlatformDevice } from '../linux/platform/device.js';
import { uart_line_state } from '../linux/serial/serial_core.js';
import type { UartDriver, UartPort, UartState } from '../linux/serial/uart_port.js';
import { tty_buffer_space_avail } from '../linux/tty/tty_buffer.js';
import { tty_line_termios } from '../linux/tty/tty_driver.js';
import { clockOf, type PortDescription, portName, type Speed } from './description.js';
import { usbIdentity } from './usb.js';

/** FFUART, BTUART, STUART and HWUART. Further lines get places that no real PXA has. */
const PXA_UNITS = [
  { base: 0x40100000, irq: 22 },
  { base: 0x40200000, irq: 21 },
  { base: 0x40700000, irq: 20 },
  { base: 0x41600000, irq: 7 },
];

/** The wall time that frames may take together and still be one event on the line. */
const MAX_RUN_NS = { betweenPorts: 32 * NS_PER_MS, withFarEnd: 3 * NS_PER_MS };
/** At `--speed max`, senders wait when the flip buffers have less room than this. */
const FLIP_RESERVE_BYTES = 64 * 1024;

export interface Cable {
  /** As in `--wire PORT=FAR`. */
  readonly far: string;
  /** The port at the other end of a null modem. */
  readonly other?: Slot;
  /** The name of the RS-485 line. */
  readonly bus?: string;
  /** The UART of a far end that is not a port. */
  remote?: RemoteUart;
  /** Set once such a far end has started. */
  farEnd?: FarEnd;
  /** Why that far end has failed. */
  failure?: string;
}

export class Slot {
  readonly line: number;
  readonly name: string;
  readonly description: PortDescription;
  readonly uart: PxaUart;
  readonly connector: Connector;
  readonly disturbances: Disturbances;
  readonly device: PlatformDevice;
  /** The longest run to or from a far end, in the line's time. */
  readonly maxRunNs: number;
  readonly usb: UsbIdentity | undefined;
  cable: Cable | undefined;
  /** The last cable that was pulled out, if its far end had failed. */
  failedCable: { readonly far: string; readonly reason: string } | undefined;
  /** How programs that list devices see it, or saw it before it was removed. */
  appearance: Appearance | undefined;
  readonly #driver: UartDriver;

  /** At `--speed max` all bytes move by DMA, and senders wait for a full receiver. */
  constructor(driver: UartDriver, line: number, description: PortDescription, speed: Speed) {
    const unpaced = speed === 'max';
    const factor = unpaced ? Infinity : speed;
    this.maxRunNs = MAX_RUN_NS.withFarEnd * factor;
    const { kernel } = driver;
    const clockHz = clockOf(description);
    const unit = PXA_UNITS.at(line) ?? { base: 0x50000000 + line * 0x1000, irq: 32 + line };
    const irq = new IrqLine(kernel, unit.irq);
    const uart = new PxaUart({
      clock: kernel.lineClock,
      clockHz,
      irq: (raised) => irq.set(raised),
      maxRunNs: MAX_RUN_NS.betweenPorts * factor,
      eagerDma: unpaced,
    });
    this.#driver = driver;
    this.line = line;
    this.name = portName(line);
    this.description = description;
    this.usb = description.usb === undefined ? undefined : usbIdentity(description.usb, line);
    this.uart = uart;
    this.connector = uart.connector;
    this.disturbances = new Disturbances(kernel.lineClock, uart.connector);
    this.device = {
      name: PXA_DRIVER_NAME,
      id: line,
      resources: {
        mem: { start: unit.base, ioremap: () => uart },
        irq,
        clk: { rateHz: clockHz, prepare_count: 0, enable_count: 0 },
        dma: { ...uart.dma, eager: unpaced },
      },
    };
    this.uartState.onSoftFlow = () => this.connector.tellWatchers();
    this.#explainLostBytes(kernel);
    if (unpaced) this.#holdSendersWhenFull();
  }

  /** The driver's state of this line, which outlives a remove. */
  get uartState(): UartState {
    return uart_line_state(this.#driver, this.line);
  }

  /** The driver's port, unless it is removed. */
  get port(): UartPort | undefined {
    return this.uartState.uart_port;
  }

  get state(): 'present' | 'suspended' | 'removed' {
    if (!this.port) return 'removed';
    return this.port.suspended ? 'suspended' : 'present';
  }

  /** The port's settings, whether it is open or not. */
  get termios(): Termios {
    return tty_line_termios(this.#driver.tty_driver, this.line);
  }

  #explainLostBytes({ log }: Kernel): void {
    const message =
      `bytes sent to ${this.name} were lost because nobody has it open, as on a real port; ` +
      'open the reading end first, and keep it open';
    this.connector.receiver.onMissed = () => {
      if (this.state === 'present') log.once('closed port', message);
    };
  }

  #holdSendersWhenFull(): void {
    const { port } = this.uartState;
    const { receiver } = this.connector;
    const { rx } = this.uart.dma;
    // A complete transfer is about to be put there.
    receiver.ready = () =>
      tty_buffer_space_avail(port) - (rx.done ? rx.moved : 0) >= FLIP_RESERVE_BYTES;
    port.buf.onRoom = () => receiver.resumeSenders();
  }
}
