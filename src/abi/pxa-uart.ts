/**
 * The registers of the PXA UART: all that the chip and its driver have in common.
 * Sources: the PXA255 and PXA27x developer's manuals; Linux's names are in linux/serial_reg.h.
 */

/** Byte offsets. With LCR.DLAB set, the first two are the divisor latch. */
export const REG = {
  RBR: 0x00,
  THR: 0x00,
  DLL: 0x00,
  IER: 0x04,
  DLH: 0x04,
  IIR: 0x08,
  FCR: 0x08,
  LCR: 0x0c,
  MCR: 0x10,
  LSR: 0x14,
  MSR: 0x18,
  SPR: 0x1c,
  ISR: 0x20,
  FOR: 0x24,
  ABR: 0x28,
  ACR: 0x2c,
} as const;

export const FIFO_SIZE = 64;

/** Interrupt enable. */
export const IER = {
  /** Received data has reached the trigger level. */
  RAVIE: 0x01,
  /** The transmitter wants data. */
  TIE: 0x02,
  /** A line error or a break. */
  RLSE: 0x04,
  /** A modem input has changed. */
  MIE: 0x08,
  /** Received data is below the trigger level, and the line has gone quiet. */
  RTOIE: 0x10,
  /** Not an interrupt: switches the whole unit on. */
  UUE: 0x40,
  /** Not an interrupt: lets the DMA channels move data. */
  DMAE: 0x80,
} as const;

/** Interrupt identification: the most urgent cause, listed here from the most urgent down. */
export const IIR = {
  LINE_STATUS: 0x06,
  RX_DATA: 0x04,
  RX_TIMEOUT: 0x0c,
  TX_REQUEST: 0x02,
  MODEM_STATUS: 0x00,
  NO_INT: 0x01,
  FIFOS_ON: 0xc0,
} as const;

/** FIFO control. */
export const FCR = {
  TRFIFOE: 0x01,
  RESETRF: 0x02,
  RESETTF: 0x04,
  /** Ask for data when the transmit FIFO is empty, not half empty. */
  TIL: 0x08,
  /** The receive trigger level, in bytes. */
  ITL_1: 0x00,
  ITL_8: 0x40,
  ITL_16: 0x80,
  ITL_32: 0xc0,
} as const;

/** Line control. */
export const LCR = {
  /** The number of data bits, less 5. */
  WLS: 0x03,
  /** A second stop bit. */
  STB: 0x04,
  /** Parity: on, even, and "sticky", which makes odd into mark and even into space. */
  PEN: 0x08,
  EPS: 0x10,
  STKYP: 0x20,
  /** Hold the line low: a break. */
  SB: 0x40,
  DLAB: 0x80,
} as const;

/** Modem control. */
export const MCR = {
  DTR: 0x01,
  RTS: 0x02,
  OUT1: 0x04,
  /** Lets the interrupt out of the chip. */
  OUT2: 0x08,
  LOOP: 0x10,
  /** The chip itself obeys CTS and drives RTS. */
  AFE: 0x20,
} as const;

/** Line status. Reading it clears OE, PE, FE and BI. */
export const LSR = {
  /** Data is ready. */
  DR: 0x01,
  /** A byte was lost because the FIFO was full. */
  OE: 0x02,
  /** The next byte to be read has a parity error, a framing error, or stands for a break. */
  PE: 0x04,
  FE: 0x08,
  BI: 0x10,
  /** The transmit FIFO wants data. */
  TDRQ: 0x20,
  /** The transmit FIFO and the shift register are both empty. */
  TEMT: 0x40,
  /** Some byte in the receive FIFO has an error. */
  FIFOE: 0x80,
} as const;

/** Modem status: four inputs, and whether each has changed. Reading it clears the changes. */
export const MSR = {
  DCTS: 0x01,
  DDSR: 0x02,
  /** A ring has ended. */
  TERI: 0x04,
  DDCD: 0x08,
  CTS: 0x10,
  DSR: 0x20,
  RI: 0x40,
  DCD: 0x80,
} as const;

export const MSR_CHANGES = MSR.DCTS | MSR.DDSR | MSR.TERI | MSR.DDCD;

/** The receive trigger levels, by the top two bits of FCR. */
export const RX_TRIGGERS = [1, 8, 16, 32];
