/**
 * A PXA UART, as its driver sees it: registers and an interrupt line. It is the PXA27x's fullest
 * unit, with all six modem lines, automatic flow control and DMA requests.
 *
 * Not modelled: infrared (ISR), NRZ coding and auto-baud (ABR, ACR). Their bits are stored, and
 * do nothing.
 */
import {
  FCR,
  FIFO_SIZE,
  IER,
  IIR,
  LCR,
  MCR,
  MSR,
  MSR_CHANGES,
  REG,
  RX_TRIGGERS,
} from '../../abi/pxa-uart.js';
import { baudOfDivisor } from '../../abi/serial.js';
import type { Clock, Timer } from '../../base/clock.js';
import { Connector, Wire } from '../connector.js';
import type { DmaChannel } from '../dma-channel.js';
import { type LineFormat, lineFormat, type Parity, sameSettings } from '../line-format.js';
import { Receiver } from '../receiver.js';
import { ReceiveUnit } from './receive-unit.js';
import { TransmitUnit } from './transmit-unit.js';

export interface PxaUartOptions {
  readonly clock: Clock;
  readonly clockHz: number;
  /** Gets the level of the interrupt line whenever it changes. It must not run the handler. */
  readonly irq: (raised: boolean) => void;
  /** Frames that take up to this long together may be one event on the line. */
  readonly maxRunNs?: number;
  /** No real chip can do this: DMA moves bytes as they come and go, without the FIFOs. */
  readonly eagerDma?: boolean;
}

export class PxaUart {
  readonly connector: Connector;

  readonly #options: PxaUartOptions;
  readonly #tx: TransmitUnit;
  readonly #rx: ReceiveUnit;
  readonly #loopback: Wire;
  readonly #autoRtsTimer: Timer;
  readonly #inert = new Map<number, number>();
  readonly #oneByte = new Uint8Array(1);
  #ier = 0;
  #lcr = 0;
  #mcr = 0;
  #msr = 0;
  #divisor = 2;
  #format: LineFormat | undefined;
  /** Automatic flow control has dropped RTS. */
  #rxFull = false;
  #irqRaised = false;

  constructor(options: PxaUartOptions) {
    const { clock, maxRunNs = 0, eagerDma = false } = options;
    this.#options = options;
    this.#tx = new TransmitUnit(clock, maxRunNs, eagerDma, () => this.#updateIrq());
    this.#rx = new ReceiveUnit(
      clock,
      eagerDma,
      () => receiver.syncSink(),
      () => this.#rxChanged(),
    );
    const { transmitter } = this.#tx;
    const receiver: Receiver = new Receiver(clock, this.#rx);
    this.connector = new Connector(clock, transmitter, receiver, () => this.#updateModemStatus());
    this.#loopback = new Wire(transmitter, receiver);
    this.#autoRtsTimer = clock.timer(() => this.#setRxFull(true));
  }

  get dma(): { tx: DmaChannel; rx: DmaChannel } {
    return { tx: this.#tx.dma, rx: this.#rx.dma };
  }

  /** Bytes that were in a FIFO when it was reset. */
  get discarded(): { tx: number; rx: number } {
    return { tx: this.#tx.discarded, rx: this.#rx.discarded };
  }

  /** Bytes that are inside the chip now. */
  get held(): { tx: number; rx: number } {
    return { tx: this.#tx.level, rx: this.#rx.level };
  }

  get counts(): Readonly<ReceiveUnit['counts']> {
    return this.#rx.counts;
  }

  read(offset: number): number {
    const latch = (this.#lcr & LCR.DLAB) !== 0;
    switch (offset) {
      case REG.RBR:
        if (latch) return this.#divisor & 0xff;
        this.readRepeatedly(offset, this.#oneByte, 1);
        return this.#oneByte[0];
      case REG.IER:
        return latch ? this.#divisor >> 8 : this.#ier;
      case REG.IIR:
        return this.#readIir();
      case REG.LCR:
        return this.#lcr;
      case REG.MCR:
        return this.#mcr;
      case REG.LSR:
        return this.#readLsr();
      case REG.MSR:
        return this.#readMsr();
      case REG.FOR:
        this.connector.receiver.syncSink();
        return this.#rx.level;
      default:
        return this.#inert.get(offset) ?? 0;
    }
  }

  write(offset: number, value: number): void {
    value &= 0xff;
    const latch = (this.#lcr & LCR.DLAB) !== 0;
    switch (offset) {
      case REG.THR:
        if (latch) this.#divisor = (this.#divisor & 0xff00) | value;
        else this.#tx.writeData(this.#oneByte.fill(value), 0, 1);
        break;
      case REG.IER:
        if (latch) this.#divisor = (this.#divisor & 0xff) | (value << 8);
        else this.#writeIer(value);
        break;
      case REG.FCR:
        this.#writeFcr(value);
        break;
      case REG.LCR: {
        const latched = (this.#lcr & LCR.DLAB) !== 0;
        this.#lcr = value;
        this.#updateFormat(latched);
        break;
      }
      case REG.MCR:
        this.#mcr = value & 0x3f;
        this.#updateOutputs();
        this.#rxChanged();
        break;
      case REG.SPR:
      case REG.ISR:
      case REG.ABR:
        this.#inert.set(offset, value);
    }
    this.#updateIrq();
  }

  /** The same as `count` reads. */
  readRepeatedly(offset: number, into: Uint8Array, count: number): void {
    if (offset !== REG.RBR || this.#lcr & LCR.DLAB) {
      for (let i = 0; i < count; i++) into[i] = this.read(offset);
      return;
    }
    this.connector.receiver.syncSink();
    this.#rx.readData(into, count);
    this.connector.receiver.syncSink();
  }

  /** The same as `count` writes. */
  writeRepeatedly(offset: number, bytes: Uint8Array, start: number, count: number): void {
    if (offset !== REG.THR || this.#lcr & LCR.DLAB) {
      for (let i = 0; i < count; i++) this.write(offset, bytes[start + i]);
      return;
    }
    this.#tx.writeData(bytes, start, count);
    this.#updateIrq();
  }

  // Interrupts

  get #cause(): number {
    const ier = this.#ier;
    const rx = this.#rx;
    if (!(ier & IER.UUE)) return IIR.NO_INT;
    if (ier & IER.RLSE && rx.errors) return IIR.LINE_STATUS;
    if (ier & IER.RAVIE && rx.level >= rx.trigger) return IIR.RX_DATA;
    if (ier & IER.RTOIE && rx.timedOut) return IIR.RX_TIMEOUT;
    if (ier & IER.TIE && this.#tx.request) return IIR.TX_REQUEST;
    if (ier & IER.MIE && this.#msr & MSR_CHANGES) return IIR.MODEM_STATUS;
    return IIR.NO_INT;
  }

  #updateIrq(): void {
    const letOut = (this.#mcr & (MCR.OUT2 | MCR.LOOP)) !== 0;
    const raised = (letOut && this.#cause !== IIR.NO_INT) || this.#tx.dma.done || this.#rx.dma.done;
    if (raised !== this.#irqRaised) this.#options.irq((this.#irqRaised = raised));
  }

  #readIir(): number {
    const cause = this.#cause;
    if (cause === IIR.TX_REQUEST) {
      this.#tx.request = false;
      this.#updateIrq();
    }
    return cause | (this.#rx.depth > 1 ? IIR.FIFOS_ON : 0);
  }

  #readLsr(): number {
    this.connector.receiver.syncSink();
    const hadErrors = this.#rx.errors !== 0;
    const status = this.#rx.readStatus() | this.#tx.status;
    if (hadErrors) this.#updateIrq();
    return status;
  }

  #writeIer(value: number): void {
    const flipped = value ^ this.#ier;
    this.#ier = value;
    if (flipped & value & IER.TIE) this.#tx.request = this.#tx.wantsData;
    if (!(flipped & (IER.UUE | IER.DMAE))) return;
    // What was on its way by DMA must arrive by DMA, so the line is settled before the switch.
    this.#updateFormat();
    this.#tx.dmaEnabled = this.#rx.dmaEnabled = (value & IER.DMAE) !== 0;
    this.#tx.transmitter.kick();
  }

  // FIFOs and framing

  #writeFcr(value: number): void {
    this.connector.settle();
    const on = (value & FCR.TRFIFOE) !== 0;
    const depth = on ? FIFO_SIZE : 1;
    const switched = depth !== this.#rx.depth;
    this.#rx.depth = this.#tx.depth = depth;
    this.#rx.trigger = on ? RX_TRIGGERS[value >> 6] : 1;
    this.#tx.lowWater = on && !(value & FCR.TIL) ? FIFO_SIZE / 2 : 0;
    if (switched || value & FCR.RESETRF) this.#rx.reset();
    if (switched || value & FCR.RESETTF) this.#tx.reset();
    this.#tx.request &&= this.#tx.wantsData;
    this.#rxChanged();
  }

  get #parity(): Parity {
    const even = (this.#lcr & LCR.EPS) !== 0;
    if (!(this.#lcr & LCR.PEN)) return 'none';
    if (this.#lcr & LCR.STKYP) return even ? 'space' : 'mark';
    return even ? 'even' : 'odd';
  }

  /** A new divisor takes effect when the latch is closed again. Zero stops the baud clock. */
  #updateFormat(latched = false): void {
    if (this.#lcr & LCR.DLAB) return;
    const running = (this.#ier & IER.UUE) !== 0 && this.#divisor > 0;
    const dataBits = 5 + (this.#lcr & LCR.WLS);
    const baud = baudOfDivisor(this.#options.clockHz, this.#divisor);
    const stopBits = this.#lcr & LCR.STB ? (dataBits === 5 ? 1.5 : 2) : 1;
    const format = running
      ? lineFormat({ baud, dataBits, parity: this.#parity, stopBits })
      : undefined;

    const { transmitter, receiver } = this.connector;
    if (!sameSettings(format, this.#format)) {
      this.#format = format;
      transmitter.cut();
      receiver.setFormat(format);
      this.#rx.frameNs = format?.frameNs ?? 0;
      this.connector.setFormat(format);
      transmitter.setFormat(format);
    } else if (latched) {
      this.connector.setFormat(format); // The cable looks again: the flow control may be new.
    }
    transmitter.setBreak(running && (this.#lcr & LCR.SB) !== 0);
  }

  // Modem lines

  #rxChanged(): void {
    if (this.#mcr & MCR.AFE && this.#rx.level >= this.#rx.trigger) {
      // A handler that drains the FIFO within this instant leaves no pulse of zero length on RTS.
      if (!this.#rxFull) this.#autoRtsTimer.armAt(this.#options.clock.nowNs());
    } else {
      this.#autoRtsTimer.disarm();
      this.#setRxFull(false);
    }
    this.#updateIrq();
  }

  #setRxFull(full: boolean): void {
    if (full === this.#rxFull) return;
    this.#rxFull = full;
    this.#updateOutputs();
  }

  get #rts(): boolean {
    return (this.#mcr & MCR.RTS) !== 0 && !this.#rxFull;
  }

  #updateOutputs(): void {
    const isolated = (this.#mcr & MCR.LOOP) !== 0;
    this.connector.setState({
      dtr: !isolated && (this.#mcr & MCR.DTR) !== 0,
      rts: !isolated && this.#rts,
      hearsItself: (this.#mcr & MCR.OUT1) !== 0,
      isolated,
    });
    this.#loopback.connected = isolated;
    this.#updateModemStatus();
  }

  #updateModemStatus(): void {
    const mcr = this.#mcr;
    const { cts, dsr, ri, dcd } =
      mcr & MCR.LOOP
        ? { cts: this.#rts, dsr: mcr & MCR.DTR, ri: mcr & MCR.OUT1, dcd: mcr & MCR.OUT2 }
        : this.connector.inputs;
    const levels =
      (cts ? MSR.CTS : 0) | (dsr ? MSR.DSR : 0) | (ri ? MSR.RI : 0) | (dcd ? MSR.DCD : 0);
    // Each input's change bit lies four below it. RI counts only when it falls.
    const changes = ((levels ^ this.#msr) & ~(levels & MSR.RI)) >> 4;
    this.#msr = levels | (this.#msr & MSR_CHANGES) | changes;
    this.#tx.hold((mcr & MCR.AFE) !== 0 && !cts);
    this.#updateIrq();
  }

  #readMsr(): number {
    const msr = this.#msr;
    this.#msr &= ~MSR_CHANGES;
    if (msr & MSR_CHANGES) this.#updateIrq();
    return msr;
  }
}
