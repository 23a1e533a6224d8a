/** The structs of the serial ioctls. Linux: linux/serial.h and linux/tty_flags.h. */

// serial_struct.flags
export const ASYNC_HUP_NOTIFY = 0x1;
export const ASYNC_SPD_HI = 0x10;
export const ASYNC_SPD_VHI = 0x20;
export const ASYNC_SPD_SHI = 0x1000;
export const ASYNC_SPD_CUST = 0x30;
export const ASYNC_SPD_WARP = 0x1010;
export const ASYNC_SPD_MASK = 0x1030;
export const ASYNC_HARDPPS_CD = 0x800;
export const ASYNC_LOW_LATENCY = 0x2000;
/** The flags that anybody may change. */
export const ASYNC_USR_MASK = 0x3030;
/** The flags that an administrator may change. */
export const ASYNC_CHANGE_MASK = 0x17fff;

// serial_struct.closing_wait
export const ASYNC_CLOSING_WAIT_INF = 0;
export const ASYNC_CLOSING_WAIT_NONE = 65535;

/** The divisor latch has 16 bits. */
export const MAX_DIVISOR = 0xffff;

export const PORT_UNKNOWN = 0;
export const PORT_PXA = 31;
export const UPIO_MEM = 2;

// serial_rs485.flags
export const SER_RS485_ENABLED = 0x1;
export const SER_RS485_RTS_ON_SEND = 0x2;
export const SER_RS485_RTS_AFTER_SEND = 0x4;
export const SER_RS485_RX_DURING_TX = 0x10;

/** A struct of unsigned little-endian fields. Bytes that no field covers are written as zero. */
export interface StructCodec<T> {
  readonly size: number;
  encode(value: T): Uint8Array;
  decode(bytes: Uint8Array): T;
}

type Layout<T> = Record<keyof T, readonly [offset: number, bytes: number]>;

function struct<T extends Record<keyof T, number>>(
  size: number,
  layout: Layout<T>,
): StructCodec<T> {
  const names = Object.keys(layout) as (keyof T)[];
  return {
    size,
    encode(value) {
      const bytes = new Uint8Array(size);
      for (const name of names) {
        const [offset, width] = layout[name];
        for (let i = 0; i < width; i++) bytes[offset + i] = (value[name] / 256 ** i) % 256;
      }
      return bytes;
    },
    decode(bytes) {
      const value = {} as Record<keyof T, number>;
      for (const name of names) {
        const [offset, width] = layout[name];
        value[name] = bytes.subarray(offset, offset + width).reduceRight((n, b) => n * 256 + b, 0);
      }
      return value as T;
    },
  };
}

export interface SerialStruct {
  type: number;
  line: number;
  port: number;
  irq: number;
  flags: number;
  xmit_fifo_size: number;
  custom_divisor: number;
  baud_base: number;
  /** In hundredths of a second, as is `closing_wait`. */
  close_delay: number;
  io_type: number;
  hub6: number;
  closing_wait: number;
  iomem_base: number;
  iomem_reg_shift: number;
}

/** The 32-bit struct differs only from the pointer `iomem_base` on. */
function serialStruct(size: number, pointerBytes: number): StructCodec<SerialStruct> {
  const pointerAt = 40 + pointerBytes;
  return struct<SerialStruct>(size, {
    type: [0, 4],
    line: [4, 4],
    port: [8, 4],
    irq: [12, 4],
    flags: [16, 4],
    xmit_fifo_size: [20, 4],
    custom_divisor: [24, 4],
    baud_base: [28, 4],
    close_delay: [32, 2],
    io_type: [34, 1],
    hub6: [36, 4],
    closing_wait: [40, 2],
    iomem_base: [pointerAt, pointerBytes],
    iomem_reg_shift: [pointerAt + pointerBytes, 2],
  });
}

export const serial_struct = serialStruct(72, 8);
export const serial_struct32 = serialStruct(60, 4);

/** How often each modem input has changed, and how many bytes and errors have passed. */
export interface SerialIcounter {
  cts: number;
  dsr: number;
  rng: number;
  dcd: number;
  rx: number;
  tx: number;
  frame: number;
  overrun: number;
  parity: number;
  brk: number;
  buf_overrun: number;
}

export const serial_icounter_struct = struct<SerialIcounter>(80, {
  cts: [0, 4],
  dsr: [4, 4],
  rng: [8, 4],
  dcd: [12, 4],
  rx: [16, 4],
  tx: [20, 4],
  frame: [24, 4],
  overrun: [28, 4],
  parity: [32, 4],
  brk: [36, 4],
  buf_overrun: [40, 4],
});

export interface SerialRs485 {
  flags: number;
  /** In milliseconds, as is `delay_rts_after_send`. */
  delay_rts_before_send: number;
  delay_rts_after_send: number;
}

export const serial_rs485 = struct<SerialRs485>(32, {
  flags: [0, 4],
  delay_rts_before_send: [4, 4],
  delay_rts_after_send: [8, 4],
});

/** A UART looks at its line 16 times for each bit. */
export const CLOCKS_PER_BIT = 16;

/** The rates that a divisor can make of a UART's clock. `max` is what Linux calls baud_base. */
export function baudRange(clockHz: number): { min: number; max: number } {
  const max = Math.floor(clockHz / CLOCKS_PER_BIT);
  return { min: Math.ceil(max / MAX_DIVISOR), max };
}

export function nearestDivisor(clockHz: number, baud: number): number {
  return Math.min(Math.max(1, Math.round(clockHz / CLOCKS_PER_BIT / baud)), MAX_DIVISOR);
}

export function baudOfDivisor(clockHz: number, divisor: number): number {
  return clockHz / CLOCKS_PER_BIT / divisor;
}
