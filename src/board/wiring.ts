/** The board's cables: plugging them in, pulling them out, and starting their far ends. */
import { SER_RS485_ENABLED } from '../abi/serial.js';
import { printable, quoted, TtyfsError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { WordedError } from '../base/words.js';
import type { FarEndPlan, FarEnd, FarEndContext } from '../far-ends/far-end.js';
import { barePath, FAR_END_FORMS, parseFarEnd } from '../far-ends/index.js';
import { loopbackPlug, nullModem, Rs485Bus, type Unplug } from '../hardware/cables.js';
import { RemoteUart } from '../hardware/remote-uart.js';
import type { Gate, Kernel } from '../linux/kernel/kernel.js';
import { uart_set_rs485 } from '../linux/serial/serial_ioctl.js';
import { RS485_OFF } from '../linux/serial/uart_port.js';
import { setupOf } from './port-setup.js';
import type { Cable, Slot } from './slot.js';

export interface BoardHost {
  readonly kernel: Kernel;
  readonly gate: Gate;
  readonly log: Log;
  readonly owner: FarEndContext['owner'];
  readonly mountDir?: string;
}

/** Plugs in a cable whose sockets have been claimed. If it fails they are free again. */
export type PlugIn = () => Promise<void>;

/** A port on a bus starts in RS-485 mode, as a board's device tree would have it. */
export function applyBusMode({ port, cable }: Slot): void {
  const flags = cable?.bus === undefined ? 0 : SER_RS485_ENABLED;
  if (port && (flags || port.rs485.flags)) uart_set_rs485(port, { ...RS485_OFF, flags });
}

export class Wiring {
  readonly #host: BoardHost;
  readonly #slotNamed: (name: string) => Slot;
  readonly #portCount: () => number;
  readonly #buses = new Map<string, Rs485Bus>();
  /** How to pull out each cable that is in. */
  readonly #plugged = new Map<Cable, Unplug>();
  /** Far ends that are starting or ending. */
  readonly #pending = new Set<Promise<unknown>>();
  /** Those of far ends that are gone. */
  readonly #pastVerdicts: string[] = [];

  constructor(host: BoardHost, slotNamed: (name: string) => Slot, portCount: () => number) {
    this.#host = host;
    this.#slotNamed = slotNamed;
    this.#portCount = portCount;
  }

  /** Checks a cable and claims its sockets. Nothing is started yet. */
  claim(slot: Slot, far: string | FarEndPlan, cwd?: string): PlugIn {
    this.#checkFree(slot);
    if (typeof far !== 'string') return this.#claimFarEnd(slot, far);
    if (far === 'loop') return this.#claimPlain(slot, { far }, () => loopbackPlug(slot.connector));
    if (/^bus(:|$)/.test(far)) return this.#claimBus(slot, far);
    if (/^[^:]*\//.test(far)) throw barePath(far);
    if (/^tty[^:]*$/.test(far)) return this.#claimNullModem(slot, this.#slotNamed(far));
    const plan = parseFarEnd(far, cwd);
    if (plan) return this.#claimFarEnd(slot, plan);
    const forms = ['ttySN', 'loop', 'bus:NAME', ...FAR_END_FORMS].join(', ');
    throw new TtyfsError(`${quoted(far)} is not a far end; give one of ${forms}`);
  }

  async unplug(slot: Slot): Promise<void> {
    const { cable } = slot;
    if (!cable) return;
    const pull = this.#plugged.get(cable);
    this.#plugged.delete(cable);
    slot.cable = undefined;
    slot.failedCable =
      cable.failure === undefined ? undefined : { far: cable.far, reason: cable.failure };
    if (cable.other) cable.other.cable = cable.other.failedCable = undefined;
    if (pull) this.#host.gate.enter(pull);
    if (cable.farEnd) await this.#track(this.#end(cable.farEnd));
  }

  verdicts(): string[] {
    const present = [...this.#plugged.keys()].flatMap(({ farEnd }) => farEnd?.verdict ?? []);
    return [...this.#pastVerdicts, ...present];
  }

  async settled(): Promise<void> {
    while (this.#pending.size > 0) await Promise.allSettled(this.#pending);
  }

  #checkFree({ name, cable }: Slot): void {
    if (!cable) return;
    throw new WordedError((words) => {
      const unwire = words.action('unwire', name);
      const cure =
        words.name === 'library'
          ? `call ${unwire} first, or make the board with wire: {}, which leaves out the default cables`
          : `give each port one cable, or run ${unwire} first`;
      return `${name} is already wired to ${printable(cable.far)}; ${cure}`;
    });
  }

  #claimPlain(slot: Slot, cable: Cable, plug: () => Unplug): PlugIn {
    slot.cable = cable;
    return () => Promise.resolve(void this.#plugged.set(cable, this.#host.gate.enter(plug)));
  }

  #claimNullModem(a: Slot, b: Slot): PlugIn {
    if (a === b) throw new TtyfsError(`${a.name} is wired to itself; write ${a.name}=loop`);
    this.#checkFree(b);
    const near = { far: b.name, other: b };
    const far = { far: a.name, other: a };
    b.cable = far;
    return this.#claimPlain(a, near, () => {
      const pull = nullModem(a.connector, b.connector);
      const unplug = (): void => {
        for (const end of [near, far]) this.#plugged.delete(end);
        pull();
      };
      this.#plugged.set(far, unplug);
      return unplug;
    });
  }

  #claimBus(slot: Slot, far: string): PlugIn {
    const name = /^bus:([\w.-]{1,64})$/.exec(far)?.[1];
    if (name === undefined) {
      const valid = 'bus:NAME, with up to 64 letters, digits, dots, dashes and underscores';
      throw new TtyfsError(`${quoted(far)} is not a far end; write ${valid}`);
    }
    return this.#claimPlain(slot, { far, bus: name }, () => {
      const bus = this.#buses.get(name) ?? new Rs485Bus();
      this.#buses.set(name, bus);
      applyBusMode(slot);
      const detach = bus.attach(slot.connector);
      return () => {
        detach();
        applyBusMode(slot);
        if (bus.size === 0) this.#buses.delete(name);
      };
    });
  }

  #claimFarEnd(slot: Slot, plan: FarEndPlan): PlugIn {
    const cable: Cable = (slot.cable = { far: plan.text });
    return () => this.#track(this.#startFarEnd(slot, cable, plan));
  }

  async #startFarEnd(slot: Slot, cable: Cable, plan: FarEndPlan): Promise<void> {
    const { kernel, gate, log, owner, mountDir } = this.#host;
    const clock = kernel.lineClock;
    const uart = new RemoteUart(clock, slot.connector, setupOf(slot), slot.maxRunNs);
    cable.remote = uart;
    const fail = (reason: string, thrown = false): void => {
      if (cable.failure !== undefined || slot.cable !== cable) return;
      cable.failure = reason;
      const text = `${slot.name}=${printable(cable.far)} is unplugged: ${printable(reason)}`;
      log.warn(text);
      if (!(thrown && plan.rethrows)) this.#pastVerdicts.push(text);
      // This may be the middle of the line's work, where no cable can be pulled.
      void this.#track(
        Promise.resolve().then(() => (slot.cable === cable ? this.unplug(slot) : undefined)),
      );
    };
    const enter = <T>(action: () => T): T => gate.enter(action);
    const { port } = slot.uartState;
    const portIsRead = (): boolean => port.itty?.input_wanted ?? false;
    port.onInputWanted = () => slot.cable?.remote?.listener.portRead?.();

    let farEnd: FarEnd;
    try {
      farEnd = await plan.open({
        port: slot.name,
        portCount: this.#portCount(),
        uart,
        clock,
        enter,
        log,
        owner,
        mountDir,
        portIsRead,
        fail,
      });
    } catch (error) {
      if (slot.cable === cable) slot.cable = undefined;
      enter(() => uart.dispose());
      throw error;
    }
    if (slot.cable !== cable) {
      enter(() => uart.dispose());
      return this.#end(farEnd);
    }
    cable.farEnd = farEnd;
    const pull = enter(() => uart.plugIn());
    this.#plugged.set(cable, () => {
      pull();
      uart.dispose();
    });
  }

  async #end(farEnd: FarEnd): Promise<void> {
    try {
      await farEnd.close();
    } catch (error) {
      this.#host.log.bug('closing a far end', error);
    }
    if (farEnd.verdict) this.#pastVerdicts.push(farEnd.verdict);
  }

  #track<T>(work: Promise<T>): Promise<T> {
    const forget = (): void => void this.#pending.delete(work);
    this.#pending.add(work);
    work.then(forget, forget);
    return work;
  }
}
