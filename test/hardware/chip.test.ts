// These play the driver: they write registers, let time pass, and read registers.
import { describe, expect, test } from 'vitest';
import { FCR, IER, IIR, LCR, LSR, MCR, MSR, REG } from '../../src/abi/pxa-uart.js';
import { VirtualClock } from '../../src/base/virtual-clock.js';
import { nullModem } from '../../src/hardware/cables.js';
import { PxaUart } from '../../src/hardware/pxa-uart/pxa-uart.js';

const FRAME_NS = 1e9 / 960;

function pair({ fcr = FCR.TRFIFOE, ier = 0 } = {}) {
  const clock = new VirtualClock();
  const [a, b] = [0, 1].map(() => {
    const uart = new PxaUart({ clock, clockHz: 14_745_600, irq: (up) => (chip.irq = up) });
    const chip = {
      uart,
      irq: false,
      read: (register) => uart.read(register),
      write: (register, value) => uart.write(register, value),
      cause: () => uart.read(REG.IIR) & 0x0f,
      send(count, first = 0) {
        for (let i = 0; i < count; i++) uart.write(REG.THR, first + i);
      },
    };
    chip.write(REG.LCR, LCR.DLAB);
    chip.write(REG.DLL, 96);
    chip.write(REG.LCR, 3);
    chip.write(REG.FCR, fcr);
    chip.write(REG.MCR, MCR.OUT2);
    chip.write(REG.IER, IER.UUE | ier);
    return chip;
  });
  nullModem(a.uart.connector, b.uart.connector);
  return { a, b, frames: (count) => clock.advance(count * FRAME_NS) };
}

test('the registers after a reset, the divisor latch and the scratch pad', () => {
  const uart = new PxaUart({ clock: new VirtualClock(), clockHz: 14_745_600, irq() {} });
  const read = (...registers) => registers.map((register) => uart.read(register));
  expect(read(REG.IER, REG.IIR, REG.LCR, REG.MCR, REG.LSR, REG.MSR)).toEqual([0, 1, 0, 0, 0x60, 0]);
  uart.write(REG.LCR, LCR.DLAB);
  expect(read(REG.DLL, REG.DLH)).toEqual([2, 0]);
  uart.write(REG.DLH, 0x12);
  uart.write(REG.SPR, 0xa5);
  expect(read(REG.DLH, REG.SPR)).toEqual([0x12, 0xa5]);
  uart.write(REG.LCR, 0);
  expect(read(REG.IER)).toEqual([0]);
});

describe('sending', () => {
  test('a byte arrives when its frame has passed, and not before', () => {
    const { a, b, frames } = pair();
    a.send(1, 0x55);
    frames(0.999);
    expect([a.read(REG.LSR), b.read(REG.FOR)]).toEqual([LSR.TDRQ, 0]);
    frames(0.002);
    expect([a.read(REG.LSR), b.read(REG.RBR)]).toEqual([LSR.TDRQ | LSR.TEMT, 0x55]);
  });

  test('the FIFO and the shift register hold 65 bytes', () => {
    const { a, b, frames } = pair();
    a.send(70);
    const received = [];
    for (let i = 0; i < 80; i++) {
      frames(1);
      if (b.read(REG.LSR) & LSR.DR) received.push(b.read(REG.RBR));
    }
    expect(received).toEqual([...Array(65).keys()]);
  });

  test.each([
    ['half empty', FCR.TRFIFOE, 32],
    ['empty, with TIL', FCR.TRFIFOE | FCR.TIL, 64],
  ])('asks for data when the FIFO is %s', (_, fcr, after) => {
    const { a, frames } = pair({ fcr, ier: IER.TIE });
    a.send(65);
    frames(after - 0.01);
    expect([a.irq, a.read(REG.LSR)]).toEqual([false, 0]);
    frames(0.02);
    expect([a.irq, a.cause(), a.irq]).toEqual([true, IIR.TX_REQUEST, false]);
  });

  test('waits while the unit is off', () => {
    const { a, b, frames } = pair();
    a.write(REG.IER, 0);
    a.send(1);
    frames(5);
    expect(b.read(REG.FOR)).toBe(0);
    a.write(REG.IER, IER.UUE);
    frames(1.01);
    expect(b.read(REG.FOR)).toBe(1);
  });
});

describe('receiving', () => {
  test.each([
    [FCR.ITL_1, 1],
    [FCR.ITL_8, 8],
    [FCR.ITL_16, 16],
    [FCR.ITL_32, 32],
  ])('FCR %i interrupts at %i bytes', (level, count) => {
    const { a, b, frames } = pair({ fcr: FCR.TRFIFOE | level, ier: IER.RAVIE });
    a.send(count);
    frames(count - 0.01);
    expect(b.irq).toBe(false);
    frames(0.02);
    expect([b.irq, b.read(REG.IIR)]).toEqual([true, 0xc4]);
    b.read(REG.RBR);
    expect(b.irq).toBe(false);
  });

  test('times out four frames after the last arrival or read', () => {
    const { a, b, frames } = pair({ fcr: FCR.TRFIFOE | FCR.ITL_8, ier: IER.RAVIE | IER.RTOIE });
    a.send(2);
    frames(5.99);
    expect(b.irq).toBe(false);
    frames(0.02);
    expect(b.cause()).toBe(IIR.RX_TIMEOUT);
    b.read(REG.RBR);
    frames(3.99);
    expect(b.irq).toBe(false);
    frames(0.02);
    expect(b.irq).toBe(true);
  });

  test.each([
    [FCR.TRFIFOE, 64],
    [0, 1],
  ])('with FCR %i, the byte after %i is lost to an overrun', (fcr, depth) => {
    const { a, b, frames } = pair({ fcr });
    a.send(depth + 1, 1);
    frames(70);
    expect(b.read(REG.LSR) & (LSR.OE | LSR.DR)).toBe(LSR.OE | LSR.DR);
    expect(b.read(REG.LSR) & LSR.OE).toBe(0);
    expect([b.read(REG.FOR), b.read(REG.RBR)]).toEqual([depth, 1]);
  });

  test('an error shows when its byte is next, and FIFOE until it is read', () => {
    const { a, b, frames } = pair();
    a.send(1);
    frames(1.5);
    a.write(REG.LCR, 3 | LCR.SB);
    frames(50);
    a.write(REG.LCR, 3);
    frames(2);
    const errors = () => b.read(REG.LSR) & (LSR.FIFOE | LSR.BI);
    expect([b.read(REG.FOR), errors()]).toEqual([2, LSR.FIFOE]);
    b.read(REG.RBR);
    expect([errors(), errors()]).toEqual([LSR.FIFOE | LSR.BI, LSR.FIFOE]);
    expect([b.read(REG.RBR), errors()]).toEqual([0, 0]);
  });
});

describe('interrupts', () => {
  test('come in the order of their priority', () => {
    const { a, b, frames } = pair({ ier: IER.RLSE | IER.RAVIE | IER.TIE | IER.MIE });
    a.write(REG.MCR, MCR.DTR);
    a.write(REG.LCR, 3 | LCR.SB);
    frames(3);
    const causes = [REG.LSR, REG.RBR, REG.SPR, REG.MSR, REG.SPR].map((cure) => {
      const cause = b.cause();
      b.read(cure);
      return cause;
    });
    const { LINE_STATUS, RX_DATA, TX_REQUEST, MODEM_STATUS, NO_INT } = IIR;
    expect(causes).toEqual([LINE_STATUS, RX_DATA, TX_REQUEST, MODEM_STATUS, NO_INT]);
  });

  test('leave the chip only through OUT2', () => {
    const { a } = pair({ ier: IER.TIE });
    expect(a.irq).toBe(true);
    a.write(REG.MCR, 0);
    expect(a.irq).toBe(false);
  });
});

describe('modem lines', () => {
  test('cross over, and their changes are latched until read', () => {
    const { a, b } = pair();
    a.write(REG.MCR, MCR.DTR);
    expect(b.read(REG.MSR)).toBe(MSR.DSR | MSR.DCD | MSR.DDSR | MSR.DDCD);
    a.write(REG.MCR, MCR.DTR | MCR.RTS);
    a.write(REG.MCR, MCR.DTR);
    expect([b.read(REG.MSR), b.read(REG.MSR)]).toEqual([0xa0 | MSR.DCTS, 0xa0]);
  });

  test('loopback keeps data and pins inside the chip', () => {
    const { a, b, frames } = pair();
    a.write(REG.MCR, MCR.LOOP | MCR.DTR | MCR.RTS | MCR.OUT1 | MCR.OUT2);
    a.send(1, 0x42);
    b.send(1, 0x99);
    frames(2);
    expect([a.read(REG.MSR) & 0xf4, a.read(REG.FOR), a.read(REG.RBR)]).toEqual([0xf0, 1, 0x42]);
    expect([b.read(REG.MSR), b.read(REG.FOR)]).toEqual([0, 0]);
    a.write(REG.MCR, MCR.LOOP);
    expect(a.read(REG.MSR)).toBe(0x0f);
  });

  test('automatic flow control stops the sender one byte past the trigger', () => {
    const { a, b, frames } = pair({ fcr: FCR.TRFIFOE | FCR.ITL_8 });
    for (const chip of [a, b]) chip.write(REG.MCR, MCR.AFE | MCR.RTS);
    a.send(12);
    frames(50);
    expect(b.read(REG.FOR)).toBe(9);
    for (let i = 0; i < 9; i++) b.read(REG.RBR);
    frames(50);
    expect(b.read(REG.FOR)).toBe(3);
  });
});
