/** From a termios to a divisor, for drivers to call. Linux: serial_core.c. */
import * as S from '../../abi/serial.js';
import type { Termios } from '../../abi/termios.js';
import { USB_CLOCK_HZ } from '../../abi/usb.js';
import { NS_PER_SECOND } from '../../base/clock.js';
import {
  standard_rate_near,
  tty_termios_baud_rate,
  tty_termios_encode_baud_rate,
} from '../tty/tty_baudrate.js';
import { tty_get_frame_size } from '../tty/tty_frame.js';
import type { UartPort } from './uart_port.js';

/** The rate that setserial's spd_ flags replace, and what each puts in its place. */
export const REPLACED_BAUD = 38400;
const ALTERNATE_BAUD = new Map([
  [S.ASYNC_SPD_HI, 57600],
  [S.ASYNC_SPD_VHI, 115200],
  [S.ASYNC_SPD_SHI, 230400],
  [S.ASYNC_SPD_WARP, 460800],
]);
/** B0 asks for a hangup, not for a rate, so the hardware runs at this. */
export const HUNG_UP_BAUD = 9600;
/** A rate this far above the fastest is still taken, since the two ends will understand each other. */
const OVERSPEED = 0.01;
/** Rounding below this is not worth a word. */
const NOTABLE_ROUNDING = 0.01;

function requested_baud(port: UartPort, termios: Termios): number {
  const baud = tty_termios_baud_rate(termios);
  if (baud !== REPLACED_BAUD) return baud;
  return ALTERNATE_BAUD.get(port.flags & S.ASYNC_SPD_MASK) ?? baud;
}

/** Names --usb if an adapter's clock gives `baud`. */
function usbHint({ name }: UartPort, baud: number): string {
  const actual = S.baudOfDivisor(USB_CLOCK_HZ, S.nearestDivisor(USB_CLOCK_HZ, baud));
  return Math.abs(actual / baud - 1) > NOTABLE_ROUNDING ? '' : `--usb ${name}=ftdi or `;
}

/**
 * The rate to run at, which `termios` is changed to show for both directions. One that is too high
 * gives way to the old rate, else to the highest. None is too low: it gets the largest divisor.
 */
export function uart_get_baud_rate(
  port: UartPort,
  termios: Termios,
  old: Termios | undefined,
): number {
  const wanted = requested_baud(port, termios);
  if (wanted === 0) return HUNG_UP_BAUD;
  const limit = Math.floor((port.uartclk * (1 + OVERSPEED)) / S.CLOCKS_PER_BIT);
  if (wanted <= limit) {
    tty_termios_encode_baud_rate(termios, wanted);
    return wanted;
  }

  const before = old ? standard_rate_near(tty_termios_baud_rate(old)) : Infinity;
  const baud = before <= limit ? before : standard_rate_near(limit - 1);
  tty_termios_encode_baud_rate(termios, baud);
  port.kernel.log.once(
    'baud out of range',
    `${port.name} cannot run at ${wanted} baud and uses ${baud}; it reaches ` +
      `${S.baudRange(port.uartclk).max}, and ${usbHint(port, wanted)}--clock ${wanted * S.CLOCKS_PER_BIT} would reach this rate`,
  );
  return baud || HUNG_UP_BAUD;
}

export function uart_get_divisor(port: UartPort, baud: number): number {
  const custom = baud === REPLACED_BAUD && (port.flags & S.ASYNC_SPD_MASK) === S.ASYNC_SPD_CUST;
  const latched = port.custom_divisor & S.MAX_DIVISOR;
  if (custom && latched > 0) return latched;
  const divisor = S.nearestDivisor(port.uartclk, baud);
  const actual = S.baudOfDivisor(port.uartclk, divisor);
  if (Math.abs(actual / baud - 1) > NOTABLE_ROUNDING) {
    port.kernel.log.once(
      'baud rounded',
      `${port.name} runs at ${Math.round(actual)} baud, the nearest to ${baud} that its divisor ` +
        `gives; for the exact rate use ${usbHint(port, baud)}a --clock that is ${baud * S.CLOCKS_PER_BIT} times a whole ` +
        `number up to ${S.MAX_DIVISOR}`,
    );
  }
  return divisor;
}

/** Records how long a frame takes, which paces the waits for the transmitter. */
export function uart_update_timeout(port: UartPort, cflag: number, divisor: number): void {
  const bits = tty_get_frame_size(cflag);
  port.frameNs = (bits * NS_PER_SECOND * S.CLOCKS_PER_BIT * divisor) / port.uartclk;
}
