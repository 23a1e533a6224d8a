/** The public interface that a mounted board and a virtual one have in common. */
import type { PortSettings } from '../board/description.js';
import type { Fault, FaultOptions } from '../board/fault-shape.js';
import type { BoardStatus } from '../board/status-shape.js';
import type { UsbAdapter } from '../board/usb.js';
import type { Device } from '../far-ends/plumbing/device/device.js';
import type { Sniffer } from '../sniffer/api.js';

/** Each is the option of `ttyfs mount`, or the key of a board file, that has its name. */
export interface BoardOptions extends Partial<
  Pick<PortSettings, 'dataBits' | 'parity' | 'stopBits' | 'flow'>
> {
  /** How many ports there are; 4 unless told. */
  readonly ports?: number;
  /**
   * The far end of each port, as in `--wire`, or a function that is the device there. It replaces
   * the default wiring, which is `{ ttyS0: 'ttyS1', ttyS2: 'loop' }`.
   */
  readonly wire?: Readonly<Record<string, string | Device>>;
  /** The ports that pass for USB adapters, as in `{ ttyS2: 'ftdi' }`. */
  readonly usb?: Readonly<Record<string, UsbAdapter>>;
  /** The ports start with no echo, line editing or translation. */
  readonly raw?: boolean;
  /** The ports' first baud rate, 9600 unless told, or their rate and framing as in '19200,7E2'. */
  readonly baud?: number | string;
  /** The UARTs' clock in hertz. A port reaches a sixteenth of it. */
  readonly clock?: number;
  /** The path of a board file. The other options win over it. */
  readonly board?: string;
}

/** Each method is the command of its name. One that is refused rejects with `TtyfsError`. */
export interface Board {
  status(): Promise<BoardStatus>;
  /** Adds a port, or brings a removed one back. */
  probe(port: string): Promise<void>;
  /** Takes a port away, and hangs up whoever has it open. */
  remove(port: string): Promise<void>;
  suspend(port: string): Promise<void>;
  resume(port: string): Promise<void>;
  /** Plugs in a cable. `far` is as in `--wire`, or a function that is the device there. */
  wire(port: string, far: string | Device): Promise<void>;
  unwire(port: string): Promise<void>;
  /** Makes a fault on what `port` receives. */
  inject(port: string, fault: Fault, options?: FaultOptions): Promise<void>;
  /** Sees all that happens on the line from now on, and writes it to the files that are named. */
  sniff(
    port: string,
    files?: { readonly record?: string; readonly vcd?: string },
  ): Promise<Sniffer>;
  [Symbol.asyncDispose](): Promise<void>;
}
