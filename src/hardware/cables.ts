/** Cables between ports. Plugging one in returns the function that pulls it out. */
import { type Connector, NO_INPUTS, Wire } from './connector.js';

export type Unplug = () => void;

/** One direction of a null modem: TX to RX, RTS to CTS, and DTR to both DSR and DCD. */
function crossOver(from: Connector, to: Connector): Unplug {
  const data = new Wire(from.transmitter, to.receiver);
  const update = (): void => {
    const { dtr, rts, isolated } = from.state;
    data.connected = !isolated && !to.state.isolated;
    to.drive({ cts: rts, dsr: dtr, dcd: dtr });
  };
  const unwatch = [from.watch(update), to.watch(update)];
  return () => {
    for (const stop of unwatch) stop();
    to.drive(NO_INPUTS);
    data.connected = false;
  };
}

export function nullModem(a: Connector, b: Connector): Unplug {
  const halves = [crossOver(a, b), crossOver(b, a)];
  return () => halves.forEach((unplug) => unplug());
}

export function loopbackPlug(port: Connector): Unplug {
  return crossOver(port, port);
}

/**
 * A half-duplex RS-485 pair. Each port's transceiver drives the line while its RTS is up, and is
 * deaf for that long. Where two drive at once a low wins, which corrupts both their frames.
 */
export class Rs485Bus {
  /** From each driving port to every port, itself included. */
  readonly #wires = new Map<Connector, Map<Connector, Wire>>();

  get size(): number {
    return this.#wires.size;
  }

  attach(port: Connector): Unplug {
    const own = new Map<Connector, Wire>();
    this.#wires.set(port, own);
    for (const [other, theirs] of this.#wires) {
      own.set(other, new Wire(port.transmitter, other.receiver));
      if (other !== port) theirs.set(port, new Wire(other.transmitter, port.receiver));
    }
    const unwatch = port.watch(() => {
      this.#eachWireOf(port, (wire, from, to) => {
        const drives = from.state.rts && !from.state.isolated;
        const listens = (!to.state.rts || to.state.hearsItself) && !to.state.isolated;
        wire.connected = drives && listens;
      });
    });
    return () => {
      unwatch();
      this.#eachWireOf(port, (wire) => (wire.connected = false));
      this.#wires.delete(port);
      for (const theirs of this.#wires.values()) theirs.delete(port);
    };
  }

  #eachWireOf(port: Connector, visit: (wire: Wire, from: Connector, to: Connector) => void): void {
    for (const [from, wires] of this.#wires) {
      if (from === port) wires.forEach((wire, to) => visit(wire, from, to));
      else visit(wires.get(port) as Wire, from, port);
    }
  }
}
