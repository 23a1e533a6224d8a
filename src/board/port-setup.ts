/** Reads from a port's termios what the UART at its far end needs to know. */
import { ASYNC_SPD_MASK } from '../abi/serial.js';
import { CRTSCTS, IXANY, IXOFF, IXON, VSTART, VSTOP } from '../abi/termios.js';
import type { PortSetup } from '../hardware/remote-uart.js';
import { REPLACED_BAUD } from '../linux/serial/serial_baud.js';
import { tty_termios_baud_rate } from '../linux/tty/tty_baudrate.js';
import type { Slot } from './slot.js';

/** B0 is no rate, and under setserial's spd_ flags 38400 stands for another. */
function requestedBaud({ termios, port, connector }: Slot): number {
  const baud = tty_termios_baud_rate(termios);
  const replaced = baud === REPLACED_BAUD && port && port.flags & ASYNC_SPD_MASK;
  return baud === 0 || replaced ? Math.round(connector.format.baud) : baud;
}

export function setupOf(slot: Slot): PortSetup {
  return {
    flow() {
      const { c_cflag, c_iflag, c_cc } = slot.termios;
      const xonxoff = c_iflag & IXOFF ? { xon: c_cc[VSTART], xoff: c_cc[VSTOP] } : undefined;
      return { rtscts: (c_cflag & CRTSCTS) !== 0, xonxoff };
    },
    request() {
      const { c_cflag, c_iflag, c_cc } = slot.termios;
      return {
        baud: requestedBaud(slot),
        rtscts: (c_cflag & CRTSCTS) !== 0,
        softwareFlow: c_iflag & (IXON | IXOFF | IXANY),
        xon: c_cc[VSTART],
        xoff: c_cc[VSTOP],
      };
    },
  };
}
