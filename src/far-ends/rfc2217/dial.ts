/** `rfc2217:HOST:PORT`: the node stands for a port of a remote access server. */
import { LSR } from '../../abi/pxa-uart.js';
import { NO_INPUTS } from '../../hardware/connector.js';
import type { RemoteUart } from '../../hardware/remote-uart.js';
import type { FarEnd, FarEndContext } from '../far-end.js';
import type { Address } from '../plumbing/net/address.js';
import type { Connection, Protocol } from '../plumbing/net/connection.js';
import { dial } from '../plumbing/net/dialler.js';
import { COMMAND, CONTROL, MODEM, SETTINGS } from './com-port.js';
import { Session } from './session.js';

const AGREE_LIMIT_MS = 10_000;
const NOT_RFC2217 = 'it does not speak RFC 2217; for raw bytes write tcp:HOST:PORT';
const DAMAGE = LSR.PE | LSR.FE;

class ComPortClient implements Protocol {
  readonly #connection: Connection;
  readonly #uart: RemoteUart;
  readonly #session: Session;
  readonly #agreeLimit: NodeJS.Timeout;
  /** What the server was last told, by the name of the setting or control. */
  readonly #told = new Map<string, number>();
  /** By command: how many of them the server has yet to answer. */
  readonly #unanswered = new Map<number, number>();
  /** The RFC ties an error to no byte. As in a UART's status register, it is the next one's. */
  #damage = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#uart = connection.context.uart;
    // The port's bytes must not get to the remote line before its settings do.
    connection.holdPort(true);
    this.#agreeLimit = setTimeout(() => connection.drop(NOT_RFC2217), AGREE_LIMIT_MS).unref();
    this.#session = new Session(connection, 'client', {
      agreed: () => this.#begin(),
      refused: () => connection.drop(NOT_RFC2217),
      data: (bytes) => this.#relay(bytes),
      command: (command, value) => this.#hear(command, value),
    });
    const update = (): void => this.#update();
    this.#uart.listener = {
      data: (bytes) => this.#session.sendData(bytes),
      plugged: update,
      pins: update,
      portFormat: update,
      portFlow: update,
      breakLevel: update,
    };
  }

  receive(chunk: Buffer): number {
    return this.#session.receive(chunk);
  }

  flush(): void {
    clearTimeout(this.#agreeLimit);
    this.#session.flush();
  }

  ended(): void {
    this.#uart.setPins(NO_INPUTS);
  }

  #begin(): void {
    clearTimeout(this.#agreeLimit);
    this.#told.set('break', CONTROL.BREAK_OFF);
    // The modem state's mask starts as 255. Told so, sredird would put a stray byte on its line.
    this.#session.send(COMMAND.SET_LINESTATE_MASK, LSR.BI | LSR.OE | DAMAGE);
    this.#update();
    this.#connection.holdPort(false);
  }

  /** Tells the server whatever has changed. */
  #update(): void {
    if (!this.#session.agreed) return;
    const { request, flow, port } = this.#uart;
    for (const [command, setting] of SETTINGS) {
      this.#tell(setting.name, command, setting.encode(request));
    }
    const softwareFlow = flow.xonxoff ? CONTROL.FLOW_XONXOFF : CONTROL.FLOW_NONE;
    const controls = {
      flow: flow.rtscts ? CONTROL.FLOW_HARDWARE : softwareFlow,
      dtr: port.state.dtr ? CONTROL.DTR_ON : CONTROL.DTR_OFF,
      rts: port.state.rts ? CONTROL.RTS_ON : CONTROL.RTS_OFF,
      break: port.transmitter.breaking ? CONTROL.BREAK_ON : CONTROL.BREAK_OFF,
    };
    for (const [name, value] of Object.entries(controls)) {
      this.#tell(name, COMMAND.SET_CONTROL, value);
    }
  }

  #tell(name: string, command: number, value: number): void {
    if (this.#told.get(name) === value) return;
    this.#told.set(name, value);
    this.#unanswered.set(command, (this.#unanswered.get(command) ?? 0) + 1);
    this.#session.send(command, value);
  }

  #relay(bytes: Buffer): void {
    const { outbox } = this.#connection;
    if (this.#damage) outbox.relayError(this.#damage, bytes[0]);
    outbox.send(this.#damage ? bytes.subarray(1) : bytes);
    this.#damage = 0;
  }

  #hear(command: number, value: number): void {
    const { outbox } = this.#connection;
    if (command === COMMAND.NOTIFY_MODEMSTATE) {
      const up = (pin: keyof typeof MODEM): boolean => (value & MODEM[pin]) !== 0;
      outbox.setPins({ cts: up('cts'), dsr: up('dsr'), dcd: up('dcd'), ri: up('ri') });
    } else if (command === COMMAND.NOTIFY_LINESTATE) {
      if (value & LSR.OE) outbox.relayError(LSR.OE);
      // A UART may flag a break as a damaged frame too.
      if (value & LSR.BI) outbox.relayError(LSR.BI);
      else this.#damage |= value & DAMAGE;
    } else {
      this.#checkAnswer(command, value);
    }
  }

  /** A server answers with the value that it has taken, which need not be the one asked for. */
  #checkAnswer(command: number, value: number): void {
    const setting = SETTINGS.get(command);
    const left = Math.max(0, (this.#unanswered.get(command) ?? 0) - 1);
    this.#unanswered.set(command, left);
    const asked = setting && this.#told.get(setting.name);
    if (!setting || asked === undefined || asked === value || left > 0) return;
    const { log, port } = this.#connection.context;
    const [has, wanted] = [value, asked].map((number) => String(setting.decode(number)));
    log.once(
      `${port} remote ${setting.name}`,
      `${port}: the remote port has ${setting.name} ${has}, not ${wanted}; choose what it supports`,
    );
  }
}

export function openRfc2217(address: Address, context: FarEndContext): Promise<FarEnd> {
  return dial(address, context, (connection) => new ComPortClient(connection));
}
