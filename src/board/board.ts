/**
 * The one place where the parts are put together: the platform bus, the driver, the UARTs and their
 * cables. Linux: a board file under arch/arm/mach-pxa.
 *
 * Each method goes through the gate by itself. One that refuses throws `TtyfsError` and has changed
 * nothing.
 */
import type { Clock } from '../base/clock.js';
import { quoted, TtyfsError } from '../base/errors.js';
import { WordedError, type Words } from '../base/words.js';
import type { FarEndPlan } from '../far-ends/far-end.js';
import {
  PXA_DRIVER_NAME,
  type PxaModule,
  serial_pxa_exit,
  serial_pxa_init,
} from '../linux/drivers/pxa/pxa.js';
import type { Cdev } from '../linux/kernel/file.js';
import { PlatformBus } from '../linux/platform/bus.js';
import { dev_name } from '../linux/platform/device.js';
import type { UartDriver } from '../linux/serial/uart_port.js';
import {
  type BoardDescription,
  type CableDescription,
  lineOf,
  MAX_PORTS,
  type PortDescription,
  portName,
} from './description.js';
import { adapterNamed, appearanceOf } from './listing.js';
import { termiosWith } from './settings.js';
import { Slot } from './slot.js';
import { applyBusMode, type BoardHost, type PlugIn, Wiring } from './wiring.js';

export class Board {
  readonly description: BoardDescription;
  readonly platform: PlatformBus;
  readonly driver: UartDriver;
  /** The line's time. */
  readonly clock: Clock;
  readonly #host: BoardHost;
  readonly #module: PxaModule;
  readonly #wiring: Wiring;
  readonly #slots = new Map<string, Slot>();
  #closed: Promise<void> | undefined;

  /** Boots the board. Once every cable has been found good, `prepare` runs and far ends start. */
  static async create(
    description: BoardDescription,
    host: BoardHost,
    prepare?: (board: Board) => Promise<void>,
  ): Promise<Board> {
    const board = host.gate.enter(() => new Board(description, host));
    try {
      const claimed = description.cables.map((cable) => board.#claim(cable));
      if (prepare) await prepare(board);
      await Promise.all(claimed.map((plugIn) => plugIn()));
    } catch (error) {
      await board.close();
      throw error;
    }
    return board;
  }

  private constructor(description: BoardDescription, host: BoardHost) {
    const { kernel, log } = host;
    this.description = description;
    this.clock = kernel.lineClock;
    this.#host = host;
    this.#wiring = new Wiring(
      host,
      (name) => this.slot(name),
      () => this.#slots.size,
    );
    this.platform = new PlatformBus(log);
    this.#module = serial_pxa_init(kernel, this.platform);
    this.driver = this.#module.uart_driver;
    kernel.chrdevs.watch((event, cdev) => {
      if (event === 'add') this.#setUpNode(this.slot(cdev.name), cdev);
    });
    for (const [line, port] of description.ports) {
      this.platform.platform_device_register(this.#addSlot(line, port).device);
    }
  }

  /** In the order of their lines, removed ones too. */
  slots(): Slot[] {
    return [...this.#slots.values()].sort((a, b) => a.line - b.line);
  }

  /** `port` may be an adapter's name. */
  slot(port: string): Slot {
    const slot = this.#find(port);
    if (slot) return slot;
    const names = this.slots().map(({ name, usb, appearance }) =>
      usb ? `${name} (${appearance?.name})` : name,
    );
    const list = names.length > 8 ? `${names[0]} to ${names.at(-1)}` : names.join(', ') || 'none';
    const cure = (words: Words): string =>
      lineOf(port) === undefined
        ? ''
        : `, and ${words.option('ports')} or ${words.action('probe')} adds more`;
    throw new WordedError(
      (words) => `there is no port ${quoted(port)}; the board has ${list}${cure(words)}`,
    );
  }

  /** Each cable once. */
  cables(): CableDescription[] {
    return this.slots().flatMap(({ name, line, cable }) =>
      cable && (cable.other?.line ?? line) >= line ? { port: name, far: cable.far } : [],
    );
  }

  /** A line that the board has never had gets a new UART. */
  probe(port: string): void {
    const known = this.#find(port);
    const line = known?.line ?? lineOf(port);
    if (line === undefined) {
      const valid = `${portName(0)} to ${portName(MAX_PORTS - 1)}`;
      throw new TtyfsError(`${quoted(port)} is not a port's name; give one of ${valid}`);
    }
    if (known?.port) {
      throw new WordedError(
        (words) => `${port} is already present; run ${words.action('remove', port)} first`,
      );
    }
    this.#host.gate.enter(() => {
      const { device } = known ?? this.#addSlot(line, this.description.newPort);
      const unbound = this.platform.devices.has(dev_name(device));
      if (unbound) this.platform.driver_bind(PXA_DRIVER_NAME, dev_name(device));
      else this.platform.platform_device_register(device);
    });
  }

  remove(port: string): void {
    const { device } = this.slot(port);
    if (!this.platform.devices.has(dev_name(device))) {
      throw new WordedError(
        (words) => `${port} is already removed; ${words.action('probe', port)} brings it back`,
      );
    }
    this.#host.gate.enter(() => this.platform.platform_device_unregister(device));
  }

  async suspend(port: string): Promise<void> {
    const { device, state } = this.#presentSlot(port);
    if (state === 'suspended') {
      throw new WordedError(
        (words) => `${port} is already suspended; ${words.action('resume', port)} wakes it`,
      );
    }
    const { gate, kernel } = this.#host;
    const call = this.#module.platform_driver.suspend(device);
    await new Promise((resolve, reject) =>
      gate.enter(() => kernel.sched.spawn(call, resolve, reject)),
    );
  }

  resume(port: string): void {
    const { device, state } = this.#presentSlot(port);
    if (state !== 'suspended') {
      throw new WordedError(
        (words) => `${port} is not suspended; only ${words.action('suspend', port)} needs a resume`,
      );
    }
    this.#host.gate.enter(() => this.#module.platform_driver.resume(device));
  }

  /** Paths in `far` count from `cwd`. */
  async wire(port: string, far: string | FarEndPlan, cwd?: string): Promise<void> {
    if (this.#closed) throw new TtyfsError('the board is shutting down; mount it again');
    await this.#wiring.claim(this.slot(port), far, cwd)();
  }

  async unwire(port: string): Promise<void> {
    const slot = this.slot(port);
    if (!slot.cable)
      throw new WordedError(
        (words) => `${port} has no cable; ${words.action('status')} shows the wiring`,
      );
    await this.#wiring.unplug(slot);
  }

  /** What far ends have seen that should fail a `ttyfs run`. It is complete after `close`. */
  verdicts(): string[] {
    return this.#wiring.verdicts();
  }

  /** Resolves once every far end has passed on what was sent to it. */
  async drained(): Promise<void> {
    await Promise.all(this.slots().map(async ({ cable }) => cable?.farEnd?.drained?.()));
  }

  /** Hangs up every port, and ends every far end. May be called again. */
  close(): Promise<void> {
    return (this.#closed ??= this.#shutDown());
  }

  async #shutDown(): Promise<void> {
    this.#host.gate.enter(() => serial_pxa_exit(this.#module, this.platform));
    await Promise.all(this.slots().map((slot) => this.#wiring.unplug(slot)));
    await this.#wiring.settled();
  }

  /** A refusal names the cable's place in its board file. */
  #claim({ port, far, cwd, origin }: CableDescription): PlugIn {
    const refuse = (error: unknown): never => {
      if (!origin || !(error instanceof TtyfsError)) throw error;
      throw new TtyfsError(`${origin}: ${error.message}`);
    };
    try {
      const slot = this.slot(port);
      // A null modem may be named from both of its ends.
      if (slot.cable?.other && slot.cable.other === this.#find(far)) return () => Promise.resolve();
      const plugIn = this.#wiring.claim(slot, far, cwd);
      return () => plugIn().catch(refuse);
    } catch (error) {
      return refuse(error);
    }
  }

  #find(port: string): Slot | undefined {
    return this.#slots.get(port) ?? adapterNamed(port, this.slots());
  }

  #presentSlot(port: string): Slot {
    const slot = this.slot(port);
    if (slot.port) return slot;
    throw new WordedError(
      (words) => `${port} is removed; run ${words.action('probe', port)} first`,
    );
  }

  #addSlot(line: number, description: PortDescription): Slot {
    const slot = new Slot(this.driver, line, description, this.description.speed);
    this.#slots.set(slot.name, slot);
    return slot;
  }

  /** What a udev rule would do for a new node. */
  #setUpNode(slot: Slot, cdev: Cdev): void {
    slot.appearance = appearanceOf(slot, cdev, this.slots());
    const { termios, init_termios } = this.driver.tty_driver;
    termios[slot.line] = termiosWith(init_termios, slot.description.settings);
    applyBusMode(slot);
  }
}
