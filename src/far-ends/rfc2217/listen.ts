/**
 * `rfc2217-listen:[HOST:]PORT`: the client is the UART at the far end of a null modem.
 *
 * A command is answered at once, since clients wait only seconds for that, and takes effect on the
 * line behind the data that came before it.
 */
import { LSR } from '../../abi/pxa-uart.js';
import { type LineSettings, settingsOf } from '../../hardware/line-format.js';
import type { RemoteUart } from '../../hardware/remote-uart.js';
import type { FarEnd, FarEndContext } from '../far-end.js';
import type { Address } from '../plumbing/net/address.js';
import type { Connection, Protocol } from '../plumbing/net/connection.js';
import { listen } from '../plumbing/net/listener.js';
import type { Outbox } from '../plumbing/outbox.js';
import { areSettings } from '../plumbing/settings.js';
import { COMMAND, CONTROL, MODEM, PURGE_TRANSMIT, type Setting, SETTINGS } from './com-port.js';
import { Session } from './session.js';

const XON_XOFF = { xon: 0x11, xoff: 0x13 } as const;
/** A modem line's "has changed" bit is so far below its level. */
const DELTA_SHIFT = 4;

/** One of the things that SET-CONTROL sets: the values that only ask, and those that choose. */
interface Control {
  readonly asks: readonly number[];
  readonly choices: readonly number[];
  value: number;
  apply(value: number): void;
}

/** Each starts as it is on a port that has just been opened. Flow control by DCD or DSR is declined. */
function controlsOf(uart: RemoteUart, outbox: Outbox): Control[] {
  const C = CONTROL;
  const inbound: Control = {
    asks: [C.ASK_INBOUND, C.INBOUND_DTR],
    choices: [C.INBOUND_NONE, C.INBOUND_XONXOFF, C.INBOUND_HARDWARE],
    value: C.INBOUND_NONE,
    apply() {}, // This end never overruns: it makes the port wait.
  };
  const flow: Control = {
    asks: [C.ASK_FLOW, C.FLOW_DCD, C.FLOW_DSR],
    choices: [C.FLOW_NONE, C.FLOW_XONXOFF, C.FLOW_HARDWARE],
    value: C.FLOW_NONE,
    apply(value) {
      inbound.value = inbound.choices[flow.choices.indexOf(value)];
      const xonxoff = value === C.FLOW_XONXOFF ? XON_XOFF : undefined;
      // Not behind the data, which may be waiting for just this.
      uart.setFlow({ rtscts: value === C.FLOW_HARDWARE, xonxoff });
    },
  };
  const onOff = (
    ask: number,
    on: number,
    off: number,
    value: number,
    set: (on: boolean) => void,
  ): Control => {
    return { asks: [ask], choices: [on, off], value, apply: (chosen) => set(chosen === on) };
  };
  return [
    flow,
    inbound,
    onOff(C.ASK_BREAK, C.BREAK_ON, C.BREAK_OFF, C.BREAK_OFF, (on) => outbox.setBreak(on)),
    onOff(C.ASK_DTR, C.DTR_ON, C.DTR_OFF, C.DTR_ON, (on) => outbox.setPins({ dsr: on, dcd: on })),
    onOff(C.ASK_RTS, C.RTS_ON, C.RTS_OFF, C.RTS_ON, (on) => outbox.setPins({ cts: on })),
  ];
}

class AccessServer implements Protocol {
  readonly #uart: RemoteUart;
  readonly #outbox: Outbox;
  readonly #session: Session;
  readonly #controls: Control[];
  readonly #firstSettings: LineSettings | undefined;
  #settings: LineSettings | undefined;
  #lineMask = 0;
  #modemMask = 0xff;
  #modemState: number | undefined;

  constructor(connection: Connection, settings: LineSettings | undefined) {
    const { uart } = connection.context;
    this.#uart = uart;
    this.#outbox = connection.outbox;
    this.#settings = this.#firstSettings = settings;
    this.#controls = controlsOf(uart, connection.outbox);
    this.#session = new Session(connection, 'server', {
      agreed: () => this.#notifyModem('always'),
      refused() {}, // A plain telnet client still gets the data.
      data: (bytes) => this.#outbox.send(bytes),
      command: (command, value) => this.#obey(command, value),
    });
    uart.listener = {
      data: (bytes, errors) => {
        this.#notifyLine(errors);
        this.#session.sendData(bytes);
      },
      break: () => this.#notifyLine(LSR.BI),
      plugged: () => this.#notifyModem('if changed'),
      pins: () => this.#notifyModem('if changed'),
    };
    uart.setPins({ cts: true, dsr: true, dcd: true });
  }

  receive(chunk: Buffer): number {
    return this.#session.receive(chunk);
  }

  flush(): void {
    this.#session.flush();
  }

  /** The next client must find nothing of this one's. */
  ended(): void {
    this.#uart.setBreak(false);
    this.#uart.setFlow(undefined);
    this.#uart.setSettings(this.#firstSettings);
    this.#uart.setPins({ cts: false, dsr: false, dcd: false });
  }

  #obey(command: number, value: number): void {
    const setting = SETTINGS.get(command);
    if (setting) return this.#session.send(command, this.#set(setting, value));
    if (command === COMMAND.SET_CONTROL) return this.#control(value);
    if (command === COMMAND.NOTIFY_MODEMSTATE) return this.#notifyModem('always');
    if (command === COMMAND.NOTIFY_LINESTATE) return;
    if (command === COMMAND.SET_LINESTATE_MASK) this.#lineMask = value;
    if (command === COMMAND.SET_MODEMSTATE_MASK) this.#modemMask = value;
    // Nothing is kept here of what the line has received, so there is only one buffer to purge.
    if (command === COMMAND.PURGE_DATA && value <= 3 && value & PURGE_TRANSMIT) {
      this.#outbox.discard();
    }
    this.#session.send(command, value);
  }

  /** Returns the value that then holds, which is the old one if `value` asks or is not valid. */
  #set(setting: Setting, value: number): number {
    const old = this.#settings ?? settingsOf(this.#uart.request);
    const settings = { ...old, [setting.name]: setting.decode(value) };
    if (!areSettings(settings)) return setting.encode(old);
    this.#settings = settings;
    this.#outbox.do(() => this.#uart.setSettings(settings, { rounds: true }));
    return value;
  }

  #control(value: number): void {
    const control = this.#controls.find(({ asks, choices }) =>
      [...asks, ...choices].includes(value),
    );
    if (!control) return;
    if (control.choices.includes(value)) control.apply((control.value = value));
    this.#session.send(COMMAND.SET_CONTROL, control.value);
  }

  #notifyLine(errors: number): void {
    const state = errors & this.#lineMask;
    if (state !== 0) this.#session.send(COMMAND.NOTIFY_LINESTATE, state);
  }

  #notifyModem(when: 'always' | 'if changed'): void {
    if (!this.#session.agreed) return;
    const { dtr, rts } = this.#uart.port.state;
    const levels = (rts ? MODEM.cts : 0) | (dtr ? MODEM.dsr | MODEM.dcd : 0);
    const deltas = (levels ^ (this.#modemState ?? levels)) >> DELTA_SHIFT;
    const state = (levels | deltas) & this.#modemMask;
    this.#modemState = levels;
    if (when === 'always' || (deltas !== 0 && state !== 0)) {
      this.#session.send(COMMAND.NOTIFY_MODEMSTATE, state);
    }
  }
}

/** `settings` hold until a client sets its own. */
export function openRfc2217Listener(
  address: Address,
  context: FarEndContext,
  settings: LineSettings | undefined,
): Promise<FarEnd> {
  return listen(address, context, (connection) => new AccessServer(connection, settings));
}
