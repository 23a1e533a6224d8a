/** A snapshot of the board as plain data: what `ttyfs status --json` prints. */
import { baudOfDivisor, nearestDivisor } from '../abi/serial.js';
import { differencesOf, type LineSettings, settingsOf } from '../hardware/line-format.js';
import { HUNG_UP_BAUD } from '../linux/serial/serial_baud.js';
import type { TtyFilePrivate } from '../linux/tty/tty_struct.js';
import type { Board } from './board.js';
import { clockOf } from './description.js';
import { settingsIn } from './settings.js';
import type { Slot } from './slot.js';
import type { BoardStatus, CableStatus, LostBytes, Opener, PortStatus } from './status-shape.js';

/** What only a host that serves the board knows. */
export interface HostFacts {
  /** Names the process that has a thread. */
  readonly nameProcess?: (tid: number) => Opener | undefined;
}

export function lostBytes({ uart, connector, uartState }: Slot): LostBytes {
  const { transmitter, receiver } = connector;
  const { discarded } = uartState.port;
  return {
    outputDiscarded: discarded.output + uart.discarded.tx,
    unheard: transmitter.unheard,
    closed: receiver.missed,
    dropped: receiver.faults.dropped,
    overrun: uart.counts.overrun,
    bufferFull: discarded.overflow,
    inputDiscarded: discarded.input + uart.discarded.rx,
  };
}

/** A closed UART has no format, so it is given the one that its next open will set. */
function lineSettings({ connector, termios, description }: Slot): LineSettings {
  if (connector.powered) return settingsOf(connector.format);
  const settings = settingsIn(termios);
  const clockHz = clockOf(description);
  const divisor = nearestDivisor(clockHz, settings.baud || HUNG_UP_BAUD);
  return { ...settingsOf(settings), baud: baudOfDivisor(clockHz, divisor) };
}

function otherEnds(slot: Slot, slots: readonly Slot[]): { far: string; settings: LineSettings }[] {
  const { far, other, bus, remote } = slot.cable ?? {};
  if (far && remote?.ownSettings) return [{ far, settings: settingsOf(remote.ownSettings) }];
  return slots
    .filter((each) => each === other || (bus && each !== slot && each.cable?.bus === bus))
    .filter(({ port }) => port)
    .map((each) => ({ far: each.name, settings: lineSettings(each) }));
}

function mismatchesOf(slot: Slot, slots: readonly Slot[]): CableStatus['mismatches'] {
  if (!slot.port) return [];
  const own = lineSettings(slot);
  return otherEnds(slot, slots).flatMap(({ far, settings }) => {
    const differences = differencesOf(own, settings);
    return differences.length > 0 ? { far, settings, differences } : [];
  });
}

function cableStatus(slot: Slot, slots: readonly Slot[]): CableStatus | null {
  if (!slot.cable) return null;
  const { far, farEnd, remote } = slot.cable;
  const state = remote ? (farEnd?.state() ?? 'starting') : null;
  const { unmatched } = farEnd ?? {};
  const mismatches = mismatchesOf(slot, slots);
  return { far, state, mismatches, ...(unmatched !== undefined && { unmatched }) };
}

function openersOf({ uartState }: Slot, { nameProcess }: HostFacts): Opener[] {
  return [...(uartState.port.itty?.files ?? [])]
    .map((file) => file.private_data as TtyFilePrivate)
    .filter(({ hung_up }) => !hung_up)
    .map(({ opener }) => nameProcess?.(opener.pid) ?? { pid: opener.pid, command: null });
}

function queuedBytes({ uart, uartState: { port, xmit } }: Slot): PortStatus['queued'] {
  const readable = port.itty?.ldisc.chars_in_buffer?.(port.itty) ?? 0;
  return {
    input: uart.held.rx + uart.dma.rx.moved + port.buf.mem_used + readable,
    // DMA reads in place, so what it has moved of the present ring-full is still in the ring.
    output: uart.held.tx - (uart.dma.tx.moved % xmit.bytes.length) + xmit.length,
  };
}

function portStatus(slot: Slot, slots: readonly Slot[], host: HostFacts): PortStatus {
  const { name, state, connector, uart, usb, appearance } = slot;
  const { faults } = connector.receiver;
  const { received, parity, frame, breaks } = uart.counts;
  const settings = { ...settingsIn(slot.termios), actualBaud: lineSettings(slot).baud };
  return {
    name,
    state,
    device: (slot.port && appearance?.hostPath) ?? null,
    usb: usb && appearance ? { name: appearance.name, ...usb } : null,
    settings: slot.port ? settings : null,
    cable: cableStatus(slot, slots),
    failedCable: !slot.cable && slot.failedCable ? { ...slot.failedCable } : null,
    pins: connector.pins,
    openers: openersOf(slot, host),
    bytes: { sent: connector.transmitter.sent, received },
    errors: { parity, frame, break: breaks },
    queued: queuedBytes(slot),
    lost: lostBytes(slot),
    faults: {
      waiting: faults.waiting.map((order) => ({ ...order })),
      noise: faults.noise ?? null,
      forced: { ...connector.forced },
    },
  };
}

/** Call it inside the gate. */
export function boardStatus(board: Board, host: HostFacts = {}): BoardStatus {
  const slots = board.slots();
  for (const { connector } of slots) connector.settle();
  const ports = slots.map((slot) => portStatus(slot, slots, host));
  return { version: 1, speed: board.description.speed, ports };
}
