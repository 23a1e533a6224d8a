/** The numbers of the Telnet Com Port Control Option (RFC 2217), and its form of line settings. */
import type { LineSettings, Parity } from '../../hardware/line-format.js';
import { MalformedTelnet } from './telnet.js';

/** As a client sends them. */
export const COMMAND = {
  SIGNATURE: 0,
  SET_BAUDRATE: 1,
  SET_DATASIZE: 2,
  SET_PARITY: 3,
  SET_STOPSIZE: 4,
  SET_CONTROL: 5,
  NOTIFY_LINESTATE: 6,
  NOTIFY_MODEMSTATE: 7,
  FLOWCONTROL_SUSPEND: 8,
  FLOWCONTROL_RESUME: 9,
  SET_LINESTATE_MASK: 10,
  SET_MODEMSTATE_MASK: 11,
  PURGE_DATA: 12,
} as const;
/** What a server adds to each. */
export const SERVER_OFFSET = 100;

/** The values of SET-CONTROL. */
export const CONTROL = {
  ASK_FLOW: 0,
  FLOW_NONE: 1,
  FLOW_XONXOFF: 2,
  FLOW_HARDWARE: 3,
  ASK_BREAK: 4,
  BREAK_ON: 5,
  BREAK_OFF: 6,
  ASK_DTR: 7,
  DTR_ON: 8,
  DTR_OFF: 9,
  ASK_RTS: 10,
  RTS_ON: 11,
  RTS_OFF: 12,
  ASK_INBOUND: 13,
  INBOUND_NONE: 14,
  INBOUND_XONXOFF: 15,
  INBOUND_HARDWARE: 16,
  FLOW_DCD: 17,
  INBOUND_DTR: 18,
  FLOW_DSR: 19,
} as const;

/** A bit of PURGE-DATA: what the server has yet to send on its line. */
export const PURGE_TRANSMIT = 2;

/** The line state has the bits of a UART's LSR, and the modem state those of its MSR. */
export const MODEM = { cts: 0x10, dsr: 0x20, ri: 0x40, dcd: 0x80 } as const;

const PARITIES: readonly Parity[] = ['none', 'odd', 'even', 'mark', 'space'];
const STOP_BITS: readonly number[] = [1, 2, 1.5];

export interface Setting {
  readonly name: keyof LineSettings;
  encode(settings: LineSettings): number;
  /** 0, which only asks, and values that are not assigned give no valid setting. */
  decode(value: number): unknown;
}

export const SETTINGS = new Map<number, Setting>([
  [COMMAND.SET_BAUDRATE, { name: 'baud', encode: (s) => Math.round(s.baud), decode: (n) => n }],
  [COMMAND.SET_DATASIZE, { name: 'dataBits', encode: (s) => s.dataBits, decode: (n) => n }],
  [
    COMMAND.SET_PARITY,
    {
      name: 'parity',
      encode: (s) => PARITIES.indexOf(s.parity) + 1,
      decode: (n) => PARITIES[n - 1],
    },
  ],
  [
    COMMAND.SET_STOPSIZE,
    {
      name: 'stopBits',
      encode: (s) => STOP_BITS.indexOf(s.stopBits) + 1,
      decode: (n) => STOP_BITS[n - 1],
    },
  ],
]);

function valueBytes(command: number): number {
  return command === COMMAND.SET_BAUDRATE ? 4 : 1;
}

export function encodeValue(command: number, value: number): Buffer {
  const bytes = Buffer.alloc(valueBytes(command));
  bytes.writeUIntBE(value, 0, bytes.length);
  return bytes;
}

export function decodeValue(command: number, bytes: Buffer): number {
  const size = valueBytes(command);
  // On a 64-bit machine, sredird sends four zeros after the rate.
  const padded = command === COMMAND.SET_BAUDRATE && bytes.length === 2 * size;
  if (bytes.length === size || padded) return bytes.readUIntBE(0, size);
  throw new MalformedTelnet(`com port command ${command} with a value of ${bytes.length} bytes`);
}
