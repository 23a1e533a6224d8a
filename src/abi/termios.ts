/**
 * Terminal settings: the flags, the control characters and the three structs that carry them.
 * Linux: asm-generic/termbits.h and termios.h, which x86 and Arm share.
 *
 * JavaScript's `&` is signed, so test CRTSCTS against zero, never against itself.
 */

// c_iflag
export const IGNBRK = 0x1;
export const BRKINT = 0x2;
export const IGNPAR = 0x4;
export const PARMRK = 0x8;
export const INPCK = 0x10;
export const ISTRIP = 0x20;
export const INLCR = 0x40;
export const IGNCR = 0x80;
export const ICRNL = 0x100;
export const IUCLC = 0x200;
export const IXON = 0x400;
export const IXANY = 0x800;
export const IXOFF = 0x1000;
export const IMAXBEL = 0x2000;
export const IUTF8 = 0x4000;

// c_oflag
export const OPOST = 0x1;
export const OLCUC = 0x2;
export const ONLCR = 0x4;
export const OCRNL = 0x8;
export const ONOCR = 0x10;
export const ONLRET = 0x20;
export const OFILL = 0x40;
export const OFDEL = 0x80;
export const TABDLY = 0x1800;
export const XTABS = 0x1800;

// c_cflag
export const CBAUD = 0x100f;
export const B0 = 0x0;
export const B9600 = 0xd;
export const B38400 = 0xf;
export const BOTHER = 0x1000;
export const CSIZE = 0x30;
export const CS5 = 0x0;
export const CS6 = 0x10;
export const CS7 = 0x20;
export const CS8 = 0x30;
export const CSTOPB = 0x40;
export const CREAD = 0x80;
export const PARENB = 0x100;
export const PARODD = 0x200;
export const HUPCL = 0x400;
export const CLOCAL = 0x800;
export const CIBAUD = 0x100f0000;
export const ADDRB = 0x20000000;
export const CMSPAR = 0x40000000;
export const CRTSCTS = 0x80000000;

/** How far CIBAUD lies above CBAUD. */
export const IBSHIFT = 16;

// c_lflag
export const ISIG = 0x1;
export const ICANON = 0x2;
export const XCASE = 0x4;
export const ECHO = 0x8;
export const ECHOE = 0x10;
export const ECHOK = 0x20;
export const ECHONL = 0x40;
export const NOFLSH = 0x80;
export const TOSTOP = 0x100;
export const ECHOCTL = 0x200;
export const ECHOPRT = 0x400;
export const ECHOKE = 0x800;
export const FLUSHO = 0x1000;
export const PENDIN = 0x4000;
export const IEXTEN = 0x8000;
export const EXTPROC = 0x10000;

// Indices into c_cc
export const VINTR = 0;
export const VQUIT = 1;
export const VERASE = 2;
export const VKILL = 3;
export const VEOF = 4;
export const VTIME = 5;
export const VMIN = 6;
export const VSWTC = 7;
export const VSTART = 8;
export const VSTOP = 9;
export const VSUSP = 10;
export const VEOL = 11;
export const VREPRINT = 12;
export const VDISCARD = 13;
export const VWERASE = 14;
export const VLNEXT = 15;
export const VEOL2 = 16;

export const NCCS = 19;
/** A control character with this value is switched off. */
export const _POSIX_VDISABLE = 0;

/** Linux: struct ktermios. */
export interface Termios {
  c_iflag: number;
  c_oflag: number;
  c_cflag: number;
  c_lflag: number;
  c_line: number;
  c_cc: Uint8Array;
  c_ispeed: number;
  c_ospeed: number;
}

export function cloneTermios(termios: Termios): Termios {
  return { ...termios, c_cc: termios.c_cc.slice() };
}

/** One of the structs in which programs pass their settings. */
export interface TermiosCodec {
  readonly size: number;
  encode(termios: Termios): Uint8Array;
  /** What the struct has no room for comes from `current`. */
  decode(bytes: Uint8Array, current: Termios): Termios;
}

export const FLAG_WORDS = ['c_iflag', 'c_oflag', 'c_cflag', 'c_lflag'] as const;

/** All three are four flag words, c_line and some control characters; termios2 adds the speeds. */
function codec(size: number, wordSize: 2 | 4, controlChars: number): TermiosCodec {
  const lineAt = 4 * wordSize;
  const speedsAt = lineAt + 1 + NCCS;
  const hasSpeeds = size > speedsAt;
  return {
    size,
    encode(termios) {
      const bytes = new Uint8Array(size);
      const view = new DataView(bytes.buffer);
      FLAG_WORDS.forEach((word, i) => {
        if (wordSize === 4) view.setUint32(4 * i, termios[word], true);
        else view.setUint16(2 * i, termios[word], true);
      });
      bytes[lineAt] = termios.c_line;
      bytes.set(termios.c_cc.subarray(0, controlChars), lineAt + 1);
      if (hasSpeeds) {
        view.setUint32(speedsAt, termios.c_ispeed, true);
        view.setUint32(speedsAt + 4, termios.c_ospeed, true);
      }
      return bytes;
    },
    decode(bytes, current) {
      const view = new DataView(bytes.buffer, bytes.byteOffset, size);
      const termios = cloneTermios(current);
      FLAG_WORDS.forEach((word, i) => {
        termios[word] =
          wordSize === 4
            ? view.getUint32(4 * i, true)
            : ((current[word] & 0xffff0000) | view.getUint16(2 * i, true)) >>> 0;
      });
      termios.c_line = bytes[lineAt];
      termios.c_cc.set(bytes.subarray(lineAt + 1, lineAt + 1 + controlChars));
      if (hasSpeeds) {
        termios.c_ispeed = view.getUint32(speedsAt, true);
        termios.c_ospeed = view.getUint32(speedsAt + 4, true);
      }
      return termios;
    },
  };
}

export const struct_termio = codec(18, 2, 8);
export const struct_termios = codec(36, 4, NCCS);
export const struct_termios2 = codec(44, 4, NCCS);
