/** One PXA UART as its driver keeps it, and the accessors through which alone it reaches the chip. */
import { FCR, FIFO_SIZE, LCR, REG } from '../../../abi/pxa-uart.js';
import type { Termios } from '../../../abi/termios.js';
import type { Timer } from '../../../base/clock.js';
import { tracer } from '../../../base/trace.js';
import type { IrqLine } from '../../kernel/irq.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Clk, DmaChans, Mmio } from '../../platform/device.js';
import { UartPort, type UartPortOps } from '../../serial/uart_port.js';

/** `DEBUG=ttyfs:pxa` */
export const trace = tracer('pxa');
/** `DEBUG=ttyfs:registers` */
const traceRegisters = tracer('registers');

/** What the driver uses its DMA channels for: streams.ts and eager.ts have the two ways. */
export interface DmaOps {
  readonly rx_buffer_size: number;
  /** There is output, for which a transfer may be started at once. */
  start_tx(up: PxaPort): void;
  /** The FIFO asks for data. False if no transfer was started, and the handler is to load it. */
  load_tx(up: PxaPort): boolean;
  tx_complete(up: PxaPort): void;
  /** How many bytes to receive next, after the handler has taken `received`. */
  rx_bytes(up: PxaPort, received: number, more_follows: boolean): number;
  // As in `UartPortOps`
  sync_tx(up: PxaPort): void;
  sync_rx(up: PxaPort): boolean;
  plan_rx(up: PxaPort, termios: Termios): void;
}

export interface PxaResources {
  readonly regs: Mmio;
  readonly irq: IrqLine;
  readonly clk: Clk;
  readonly dma: (DmaChans & { readonly ops: DmaOps }) | undefined;
  /** How many of the driver's ports are receiving a stream. */
  readonly count_streams: () => number;
}

/** Linux: struct uart_pxa_port. */
export class PxaPort extends UartPort {
  readonly regs: Mmio;
  readonly irq_line: IrqLine;
  readonly clk: Clk;
  /** Without channels, the interrupt handler moves every byte itself. */
  readonly dma: PxaResources['dma'];
  /** Where received bytes lie on their way to the flip buffers. */
  readonly rx_buffer: Uint8Array;
  tx_dma_running = false;
  /** The handler has loaded the FIFO since output last stopped. */
  tx_loaded = false;
  rx_dma_running = false;
  /** How many bytes have come without a pause, and until when the next ones count as following. */
  rx_streak = 0;
  rx_streak_until_ns = 0.5;
  readonly count_streams: () => number;

  // What was last written to the registers; of MCR, only the driver's own bits, AFE and OUT2
  ier = 0;
  lcr = 0;
  fcr = 0;
  mcr = 0;
  /** Error bits that a read of LSR outside the handler has cleared in the chip. */
  lsr_saved_flags = 0;

  /** Where an RS-485 transmission stands: RTS is in its sending state in all but `idle`. */
  rs485_phase: 'idle' | 'before' | 'sending' | 'draining' | 'after' = 'idle';
  rs485_timer: Timer | undefined;

  constructor(
    kernel: Kernel,
    ops: UartPortOps,
    { regs, irq, clk, dma, count_streams }: PxaResources,
  ) {
    super(kernel, ops);
    this.regs = regs;
    this.irq_line = irq;
    this.clk = clk;
    this.dma = dma;
    this.count_streams = count_streams;
    this.rx_buffer = new Uint8Array(dma?.ops.rx_buffer_size ?? FIFO_SIZE);
    this.borrows = dma?.eager ?? false;
  }
}

export function serial_in(up: PxaPort, offset: number): number {
  const value = up.regs.read(offset);
  traceRegisters?.('%s %s -> 0x%s', up.name, registerName(up, offset, false), value.toString(16));
  return value;
}

export function serial_out(up: PxaPort, offset: number, value: number): void {
  traceRegisters?.('%s %s <- 0x%s', up.name, registerName(up, offset, true), value.toString(16));
  up.regs.write(offset, value);
}

/** Moves `count` bytes from the receive FIFO to `rx_buffer`. */
export function serial_in_fifo(up: PxaPort, count: number): void {
  up.regs.readRepeatedly(REG.RBR, up.rx_buffer, count);
  traceRegisters?.('%s RBR -> %s', up.name, hexBytes(up.rx_buffer, 0, count));
}

export function serial_out_fifo(
  up: PxaPort,
  bytes: Uint8Array,
  start: number,
  count: number,
): void {
  traceRegisters?.('%s THR <- %s', up.name, hexBytes(bytes, start, count));
  up.regs.writeRepeatedly(REG.THR, bytes, start, count);
}

function hexBytes(bytes: Uint8Array, start: number, count: number): string {
  return [...bytes.subarray(start, start + count)]
    .map((byte) => `0x${byte.toString(16)}`)
    .join(' ');
}

/** Writes IER, if that changes it. */
export function update_ier(up: PxaPort, set: number, clear: number): void {
  const ier = (up.ier & ~clear) | set;
  if (ier !== up.ier) serial_out(up, REG.IER, (up.ier = ier));
}

/** For RS-485, TIL makes the chip ask for data just as its last frame starts. */
export function write_fcr(up: PxaPort): void {
  serial_out(up, REG.FCR, up.fcr | (up.rs485.flags ? FCR.TIL : 0));
}

/** Some offsets stand for several registers. */
function registerName(up: PxaPort, offset: number, write: boolean): string | undefined {
  if (up.lcr & LCR.DLAB && offset <= REG.DLH) return offset === REG.DLL ? 'DLL' : 'DLH';
  if (write && offset === REG.THR) return 'THR';
  if (write && offset === REG.FCR) return 'FCR';
  return Object.entries(REG).find(([, at]) => at === offset)?.[0];
}
