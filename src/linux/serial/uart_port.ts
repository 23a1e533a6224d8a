/** What the serial core and a UART's driver share. Linux: linux/serial_core.h. */
import { PORT_UNKNOWN, type SerialIcounter, type SerialRs485 } from '../../abi/serial.js';
import type { Termios } from '../../abi/termios.js';
import type { ByteRing } from '../../base/ring.js';
import type { Kernel } from '../kernel/kernel.js';
import type { Blocking } from '../kernel/sched.js';
import type { TtyDriver } from '../tty/tty_driver.js';
import type { TtyPort } from '../tty/tty_port.js';
import type { TtyStruct } from '../tty/tty_struct.js';

export const UART_XMIT_SIZE = 4096;
/** Writers are woken when fewer bytes than this are queued. */
export const WAKEUP_CHARS = 256;
export const NO_X_CHAR = -1;

// Bits of `UartPort.flags`, beside the ASYNC_ ones
export const UPF_BOOT_AUTOCONF = 0x10000000;
export const UPF_IOREMAP = 0x80000000;

export const RS485_OFF: SerialRs485 = {
  flags: 0,
  delay_rts_before_send: 0,
  delay_rts_after_send: 0,
};

/** How the core works one kind of UART. Linux: struct uart_ops, the type, not the table. */
export interface UartPortOps {
  tx_empty(port: UartPort): boolean;
  /** `mctrl` and the result of `get_mctrl` are TIOCM_ bits. */
  set_mctrl(port: UartPort, mctrl: number): void;
  get_mctrl(port: UartPort): number;
  stop_tx(port: UartPort): void;
  start_tx(port: UartPort): void;
  stop_rx(port: UartPort): void;
  /** Makes the modem inputs raise interrupts. */
  enable_ms(port: UartPort): void;
  break_ctl(port: UartPort, on: boolean): void;
  startup(port: UartPort): void;
  shutdown(port: UartPort): void;
  /** The xmit ring is about to be emptied or counted, so let go of it. */
  flush_buffer(port: UartPort): void;
  /** Our own: each ends a stream's DMA, which leaves things as if interrupts had done the work. */
  sync_tx(port: UartPort): void;
  /** True if that has put bytes into the flip buffers. */
  sync_rx(port: UartPort): boolean;
  set_termios(port: UartPort, termios: Termios, old: Termios | undefined): void;
  /** Our own: follows every change of the settings, also one that `set_termios` is spared. */
  plan_rx(port: UartPort, termios: Termios): void;
  set_ldisc?(port: UartPort, termios: Termios): void;
  /** Applies `port.rs485`. */
  rs485_config(port: UartPort): void;
  pm(port: UartPort, on: boolean): void;
  type(port: UartPort): string;
  config_port(port: UartPort): void;
  request_port(port: UartPort): void;
  release_port(port: UartPort): void;
  /** Throws EINVAL if TIOCSSERIAL may not describe the hardware in this way. */
  verify_port(port: UartPort, wanted: UartHardware & { baud_base: number }): void;
  poll_get_char(port: UartPort): number | undefined;
  poll_put_char(port: UartPort, char: number): Blocking<void>;
}

/** What TIOCGSERIAL says of where a UART is and what it is. */
export interface UartHardware {
  readonly type: number;
  readonly port: number;
  readonly irq: number;
  readonly xmit_fifo_size: number;
  readonly io_type: number;
  readonly hub6: number;
  readonly iomem_base: number;
  readonly iomem_reg_shift: number;
}

export interface UartDriverSpec {
  readonly driver_name: string;
  readonly dev_name: string;
  readonly major: number;
  readonly minor: number;
  readonly nr: number;
}

export interface UartDriver extends UartDriverSpec {
  readonly kernel: Kernel;
  /** By line, with holes for the lines that have never had a port. */
  readonly state: UartState[];
  readonly tty_driver: TtyDriver;
}

/** A sleeping writer's bytes, of which the ring holds the first: see serial_loan.ts. */
export interface XmitLoan {
  readonly buf: Uint8Array;
  readonly start: number;
  readonly count: number;
  /** How many of them the driver may send in place. */
  readonly ahead: number;
  /** How many of them have been queued or sent. */
  accepted: number;
}

/** One line of a driver. It outlives the ports that come and go on it. */
export interface UartState {
  readonly port: TtyPort;
  /** Bytes that were written and have not gone to the hardware. */
  readonly xmit: ByteRing;
  loan: XmitLoan | undefined;
  uart_port: UartPort | undefined;
  /** XON/XOFF is set up anew. Linux tells only a driver with UPF_SOFT_FLOW; far ends need it too. */
  onSoftFlow?: () => void;
}

/** One UART, from its probe to its removal. A driver extends it with its own fields. */
export class UartPort {
  readonly kernel: Kernel;
  readonly ops: UartPortOps;

  // What the driver's probe fills in
  /** The name of the device, such as "pxa2xx-uart.0". */
  dev = '';
  line = 0;
  mapbase = 0;
  iotype = 0;
  irq = 0;
  fifosize = 0;
  /** Our own: the driver can send from `state.loan`. */
  borrows = false;

  /** Set by `uart_add_one_port`, before the core calls any of `ops`. */
  state!: UartState;
  name = '';
  type = PORT_UNKNOWN;

  // What TIOCSSERIAL and TIOCSRS485 can change
  uartclk = 0;
  flags = 0;
  custom_divisor = 0;
  rs485 = RS485_OFF;

  /** Between `ops.startup` and `ops.shutdown`. */
  started = false;
  suspended = false;
  powered = false;
  /** The modem outputs that were asked for. */
  mctrl = 0;
  /** XON or XOFF, to go out ahead of the ring. */
  x_char = NO_X_CHAR;
  /** CRTSCTS is set, and CLOCAL is clear: the inputs that the core acts on. */
  cts_enabled = false;
  dcd_enabled = false;
  /** Output is held because CTS is down. */
  hw_stopped = false;
  /** In the driver's own status bits: which errors are reported, and which drop their byte. */
  read_status_mask = 0;
  ignore_status_mask = 0;
  frameNs = 0;
  readonly icount: SerialIcounter = {
    ...{ cts: 0, dsr: 0, rng: 0, dcd: 0, rx: 0, tx: 0 },
    ...{ frame: 0, overrun: 0, parity: 0, brk: 0, buf_overrun: 0 },
  };

  constructor(kernel: Kernel, ops: UartPortOps) {
    this.kernel = kernel;
    this.ops = ops;
  }
}

export function uart_states(driver: TtyDriver): readonly UartState[] {
  return driver.driver_state as readonly UartState[];
}

/**
 * The port that `tty` has open. Undefined for a call that slept through a hangup: by now the
 * hardware may be gone, or somebody else's.
 */
export function uart_port_check(tty: TtyStruct): UartPort | undefined {
  return tty.port.tty === tty ? uart_states(tty.driver)[tty.index].uart_port : undefined;
}

/** Whether the hardware may be worked. What is asked of a suspended port waits for its resume. */
export function uart_is_live(port: UartPort | undefined): port is UartPort & { started: true } {
  return port !== undefined && port.started && !port.suspended;
}
