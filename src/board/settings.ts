/** Between a port's settings, as a board gives and shows them, and its termios. */
import * as T from '../abi/termios.js';
import type { Parity } from '../hardware/line-format.js';
import { tty_termios_baud_rate, tty_termios_encode_baud_rate } from '../linux/tty/tty_baudrate.js';
import { tty_get_char_size, tty_get_stop_bits } from '../linux/tty/tty_frame.js';
import type { PortSettings } from './description.js';

const SIZES = [T.CS5, T.CS6, T.CS7, T.CS8];

export const PARITY_CFLAGS: Readonly<Record<Parity, number>> = {
  none: 0,
  even: T.PARENB,
  odd: T.PARENB | T.PARODD,
  mark: T.PARENB | T.PARODD | T.CMSPAR,
  space: T.PARENB | T.CMSPAR,
};

export function termiosWith(standard: T.Termios, settings: PortSettings): T.Termios {
  const termios = T.cloneTermios(standard);
  if (settings.raw) {
    termios.c_iflag = 0;
    termios.c_oflag &= ~T.OPOST;
    termios.c_lflag &= ~(T.ISIG | T.ICANON | T.ECHO | T.IEXTEN);
  }
  if (settings.flow === 'xonxoff') termios.c_iflag |= T.IXON | T.IXOFF;
  termios.c_cflag =
    (termios.c_cflag & ~T.CSIZE) |
    SIZES[settings.dataBits - 5] |
    PARITY_CFLAGS[settings.parity] |
    (settings.stopBits > 1 ? T.CSTOPB : 0) |
    (settings.flow === 'rtscts' ? T.CRTSCTS : 0);
  tty_termios_encode_baud_rate(termios, settings.baud);
  return termios;
}

type FlagWord = 'c_iflag' | 'c_oflag' | 'c_cflag' | 'c_lflag';

/** The flags that each setting is made of. */
const FLAGS_OF: Record<keyof PortSettings, Partial<Record<FlagWord, number>>> = {
  baud: {},
  dataBits: { c_cflag: T.CSIZE },
  parity: { c_cflag: PARITY_CFLAGS.mark },
  stopBits: { c_cflag: T.CSTOPB },
  flow: { c_cflag: T.CRTSCTS, c_iflag: T.IXON | T.IXOFF },
  raw: { c_iflag: ~0, c_oflag: T.OPOST, c_lflag: T.ISIG | T.ICANON | T.ECHO | T.IEXTEN },
};

/** `current`, with only the flags of `change` set as `termiosWith` would set them. */
export function termiosChanged(
  current: T.Termios,
  standard: T.Termios,
  change: Partial<PortSettings>,
): T.Termios {
  const termios = T.cloneTermios(current);
  const wanted = termiosWith(standard, { ...settingsIn(current), ...change });
  for (const key of Object.keys(change) as (keyof PortSettings)[]) {
    for (const [word, mask] of Object.entries(FLAGS_OF[key]) as [FlagWord, number][]) {
      termios[word] = ((termios[word] & ~mask) | (wanted[word] & mask)) >>> 0;
    }
  }
  if (change.baud !== undefined) tty_termios_encode_baud_rate(termios, change.baud);
  return termios;
}

/** XON/XOFF counts only with IXOFF, since every cooked port has IXON. */
export function settingsIn(termios: T.Termios): PortSettings {
  const { c_iflag, c_cflag, c_lflag } = termios;
  const parityBits = c_cflag & T.PARENB ? c_cflag & PARITY_CFLAGS.mark : 0;
  const parities = Object.keys(PARITY_CFLAGS) as Parity[];
  return {
    baud: tty_termios_baud_rate(termios),
    dataBits: tty_get_char_size(c_cflag),
    parity: parities.find((parity) => PARITY_CFLAGS[parity] === parityBits) ?? 'none',
    stopBits: tty_get_stop_bits(c_cflag),
    flow: c_cflag & T.CRTSCTS ? 'rtscts' : c_iflag & T.IXOFF ? 'xonxoff' : 'none',
    raw: (c_lflag & (T.ICANON | T.ECHO)) === 0,
  };
}
