/** What `ttyfs status --json` prints, and the library's `status` gives. It is public. */
import type { UsbIdentity } from '../abi/usb.js';
import type { ByteFault, InputPins, Pins } from '../hardware/line-event.js';
import type { LineSettings } from '../hardware/line-format.js';
import type { PortSettings, Speed } from './description.js';

export interface BoardStatus {
  /** Keys may be added within a version, but none goes or changes its meaning. */
  readonly version: 1;
  readonly speed: Speed;
  /** In the order of their lines, removed ones too. */
  readonly ports: readonly PortStatus[];
}

/** Every count runs from the start of the board, through any remove and probe. */
export interface PortStatus {
  readonly name: string;
  readonly state: 'present' | 'suspended' | 'removed';
  /** Its character device under the CUSE transport, such as "/dev/ttyfs0". */
  readonly device: string | null;
  /** The adapter that it passes for. `name`, such as "ttyUSB0", is its present or last one. */
  readonly usb: (UsbIdentity & { readonly name: string }) | null;
  /** `baud` is what was asked for, and `actualBaud` what the divisor makes of it. */
  readonly settings: (PortSettings & { readonly actualBaud: number }) | null;
  readonly cable: CableStatus | null;
  /** Why there is no cable, if the last one's far end has failed. */
  readonly failedCable: { readonly far: string; readonly reason: string } | null;
  readonly pins: Pins;
  /** One for each open(2) that is still in force. */
  readonly openers: readonly Opener[];
  /** What has left on the wire, and what the UART has taken from the wire. */
  readonly bytes: { readonly sent: number; readonly received: number };
  /** How many of the bytes received were bad, or stood for a break. */
  readonly errors: { readonly parity: number; readonly frame: number; readonly break: number };
  /** Received and not yet read; written and not yet sent. */
  readonly queued: { readonly input: number; readonly output: number };
  readonly lost: LostBytes;
  /** What `inject` has ordered, and is still in force. */
  readonly faults: {
    readonly waiting: readonly { readonly fault: ByteFault; readonly count: number }[];
    readonly noise: { readonly rate: number; readonly seed: number } | null;
    readonly forced: Partial<InputPins>;
  };
}

export interface CableStatus {
  /** As in `--wire PORT=FAR`. */
  readonly far: string;
  /** A few words from a far end that is not a port, for a person. */
  readonly state: string | null;
  /** Only for `rules:`: how many bytes have matched no rule. */
  readonly unmatched?: number;
  /** The other ends whose settings disagree with this port's. */
  readonly mismatches: readonly {
    readonly far: string;
    /** With the rate that it really runs at. */
    readonly settings: LineSettings;
    readonly differences: readonly (keyof LineSettings)[];
  }[];
}

export interface Opener {
  /** The process that opened the port; 0 if the server cannot see it. */
  readonly pid: number;
  /** Its name, while it lives. */
  readonly command: string | null;
}

/** Each byte that is lost is counted once, at one port. */
export interface LostBytes {
  /** Written, and then thrown away by a flush, a close, a hangup or a suspend. */
  readonly outputDiscarded: number;
  /** Sent with nothing on the wire to hear it. */
  readonly unheard: number;
  /** Arrived while the port was closed, suspended or removed. */
  readonly closed: number;
  /** Taken by an injected `drop`. */
  readonly dropped: number;
  /** Arrived at a full FIFO, or was taken by an injected `overrun`. */
  readonly overrun: number;
  /** Received when a reader that had fallen behind had let the buffers fill. */
  readonly bufferFull: number;
  /** Received, and then ignored as the settings ask, or thrown away by a flush, close or hangup. */
  readonly inputDiscarded: number;
}
