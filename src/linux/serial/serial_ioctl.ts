/** The ioctls that every UART has. Linux: serial_core.c. */
import { errno } from '../../abi/errno.js';
import { TIOCM_CAR, TIOCM_CTS, TIOCM_DSR, TIOCM_RNG, TIOCSER_TEMT } from '../../abi/ioctls.js';
import * as S from '../../abi/serial.js';
import { put_user_int } from '../kernel/caller.js';
import { type Blocking, wait_event_interruptible } from '../kernel/sched.js';
import { ioctlTable, type TtyIoctl } from '../tty/ioctl_table.js';
import { uart_tx_stopped } from './serial_irq.js';
import { uart_port_or_eio, uart_read_icount } from './serial_modem.js';
import { uart_reconfigure } from './serial_open.js';
import { uart_change_line_settings } from './serial_termios.js';
import { NO_X_CHAR, RS485_OFF, uart_is_live, type UartPort } from './uart_port.js';

/** Sixteen times this still fits in 32 bits. */
const MAX_BAUD_BASE = 0x0fffffff;
const MAX_RS485_DELAY_MS = 100;
const RS485_FLAGS =
  S.SER_RS485_ENABLED |
  S.SER_RS485_RTS_ON_SEND |
  S.SER_RS485_RTS_AFTER_SEND |
  S.SER_RS485_RX_DURING_TX;

const WATCHABLE = [
  [TIOCM_CTS, 'cts'],
  [TIOCM_DSR, 'dsr'],
  [TIOCM_CAR, 'dcd'],
  [TIOCM_RNG, 'rng'],
] as const;

export const uart_ioctl = ioctlTable({
  TIOCGSERIAL: ({ tty, arg, compat }) =>
    arg.copy_to_user(serialCodec(compat).encode(uart_get_info(uart_port_or_eio(tty)))),
  TIOCSSERIAL: uart_set_info,
  TIOCSERCONFIG: uart_do_autoconfig,
  TIOCSERGETLSR: uart_get_lsr_info,
  TIOCMIWAIT: uart_wait_modem_status,
  TIOCGRS485: ({ tty, arg }) =>
    arg.copy_to_user(S.serial_rs485.encode(uart_port_or_eio(tty).rs485)),
  TIOCSRS485({ tty, arg }) {
    const port = uart_port_or_eio(tty);
    uart_set_rs485(port, S.serial_rs485.decode(arg.copy_from_user(S.serial_rs485.size)));
    arg.copy_to_user(S.serial_rs485.encode(port.rs485));
  },
  TIOCGISO7816: no_smart_cards,
  TIOCSISO7816: no_smart_cards,
});

function no_smart_cards(): never {
  throw errno('ENOTTY');
}

function serialCodec(compat: boolean): S.StructCodec<S.SerialStruct> {
  return compat ? S.serial_struct32 : S.serial_struct;
}

export function uart_get_info(port: UartPort): S.SerialStruct {
  return {
    type: port.type,
    line: port.line,
    port: 0,
    irq: port.irq,
    flags: port.flags,
    xmit_fifo_size: port.fifosize,
    custom_divisor: port.custom_divisor,
    baud_base: S.baudRange(port.uartclk).max,
    close_delay: port.state.port.close_delay,
    io_type: port.iotype,
    hub6: 0,
    closing_wait: port.state.port.closing_wait,
    iomem_base: port.mapbase,
    iomem_reg_shift: 0,
  };
}

function uart_set_info({ tty, arg, caller, compat }: TtyIoctl): void {
  const port = uart_port_or_eio(tty);
  const codec = serialCodec(compat);
  const wanted = codec.decode(arg.copy_from_user(codec.size));
  const old = uart_get_info(port);
  wanted.xmit_fifo_size ||= old.xmit_fifo_size;
  if (wanted.baud_base === 0 || wanted.baud_base > MAX_BAUD_BASE) throw errno('EINVAL');

  if (!caller.admin) {
    const anybodys: readonly string[] = ['line', 'flags', 'custom_divisor'];
    const differs = (key: keyof S.SerialStruct): boolean =>
      !anybodys.includes(key) && wanted[key] !== old[key];
    const keys = Object.keys(old) as (keyof S.SerialStruct)[];
    if (keys.some(differs) || (wanted.flags ^ old.flags) & ~S.ASYNC_USR_MASK) throw errno('EPERM');
  }
  port.ops.verify_port(port, wanted);

  port.flags = ((old.flags & ~S.ASYNC_CHANGE_MASK) | (wanted.flags & S.ASYNC_CHANGE_MASK)) >>> 0;
  port.custom_divisor = wanted.custom_divisor;
  // As on a PC, this changes only what the driver believes of the clock.
  if (wanted.baud_base !== old.baud_base) port.uartclk = wanted.baud_base * 16;
  tty.port.close_delay = wanted.close_delay;
  tty.port.closing_wait = wanted.closing_wait;
  tty.port.hup_notify = (port.flags & S.ASYNC_HUP_NOTIFY) !== 0;

  const speedFlagsChanged = ((old.flags ^ port.flags) & S.ASYNC_SPD_MASK) !== 0;
  if (speedFlagsChanged || old.custom_divisor !== port.custom_divisor) {
    uart_change_line_settings(port, tty);
  }
}

function uart_do_autoconfig({ tty, caller }: TtyIoctl): void {
  if (!caller.admin) throw errno('EPERM');
  const port = uart_port_or_eio(tty);
  if (tty.port.count + tty.port.blocked_open > 1) throw errno('EBUSY');
  uart_reconfigure(port, tty);
}

function uart_get_lsr_info({ tty, arg }: TtyIoctl): void {
  const port = uart_port_or_eio(tty);
  const moreToSend =
    port.x_char !== NO_X_CHAR || (port.state.xmit.length > 0 && !uart_tx_stopped(port));
  const sending = uart_is_live(port) && !port.ops.tx_empty(port);
  put_user_int(arg, moreToSend || sending ? 0 : TIOCSER_TEMT);
}

/** As on Linux a hangup does not end the wait; the removal of the port does. */
function* uart_wait_modem_status({ tty, arg }: TtyIoctl): Blocking<void> {
  const port = uart_port_or_eio(tty);
  const before = uart_read_icount(port);
  if (uart_is_live(port)) port.ops.enable_ms(port);
  yield* wait_event_interruptible(tty.port.delta_msr_wait, () => {
    if (port.state.uart_port !== port) throw errno('EIO');
    return WATCHABLE.some(([bit, name]) => arg.value & bit && port.icount[name] !== before[name]);
  });
}

/** Takes what the hardware can do of `wanted`. RTS is up either while sending or after it. */
export function uart_set_rs485(port: UartPort, wanted: S.SerialRs485): void {
  let flags = wanted.flags & RS485_FLAGS;
  if (!(flags & S.SER_RS485_RTS_ON_SEND) === !(flags & S.SER_RS485_RTS_AFTER_SEND)) {
    flags = (flags | S.SER_RS485_RTS_ON_SEND) & ~S.SER_RS485_RTS_AFTER_SEND;
  }
  port.rs485 = !(flags & S.SER_RS485_ENABLED)
    ? RS485_OFF
    : {
        flags,
        delay_rts_before_send: Math.min(wanted.delay_rts_before_send, MAX_RS485_DELAY_MS),
        delay_rts_after_send: Math.min(wanted.delay_rts_after_send, MAX_RS485_DELAY_MS),
      };
  if (!port.suspended) port.ops.rs485_config(port);
}
