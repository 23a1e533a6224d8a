/**
 * The scripts that a 16550 and a ttyfs port must answer alike, and those where they may differ.
 *
 * A step is a name and an argument. A name in capitals is an ioctl: a number is passed as it is, a
 * string is the bytes pointed at, in hex, and null points at empty room. Any other name is a method
 * of `Game` in judge_player.py.
 */
import fc from 'fast-check';
import * as I from '../../../src/abi/ioctls.js';
import * as S from '../../../src/abi/serial.js';
import * as T from '../../../src/abi/termios.js';
import { tty_std_termios } from '../../../src/linux/tty/tty_termios.js';

/** The rest of asm-generic/ioctls.h that reaches a driver, and one number that is nobody's. */
// prettier-ignore
const FOREIGN = {
  TIOCLINUX: 0x541c, TIOCPKT: 0x5420, TIOCGPTN: 0x80045430, TIOCSPTLCK: 0x40045431,
  TCGETX: 0x5432, TCSETX: 0x5433, TCSETXF: 0x5434, TCSETXW: 0x5435, TIOCSIG: 0x40045436,
  TIOCGPKT: 0x80045438, TIOCGPTLCK: 0x80045439,
  TIOCSERGWILD: 0x5454, TIOCSERSWILD: 0x5455, TIOCSERGSTRUCT: 0x5458, TIOCSERGETMULTI: 0x545a,
  TIOCSERSETMULTI: 0x545b, NO_SUCH_REQUEST: 0x54ff,
};
/** The kernel answers these itself, for any file. */
const GENERIC = { FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451, FIOASYNC: 0x5452 };
const KNOWN = Object.fromEntries(Object.entries(I).filter(([, n]) => ((n >> 8) & 0xff) === 0x54));
export const REQUESTS = { ...KNOWN, ...FOREIGN, ...GENERIC, FIOQSIZE: 0x5460 };

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const int = (...values) => hex(Int32Array.from(values).buffer);
const ask = (...names) => names.map((name) => [name, null]);
const termios = (changes, struct = T.struct_termios2) =>
  hex(struct.encode({ ...tty_std_termios(), ...changes }));

const FRAME = T.CS8 | T.CREAD | T.HUPCL | T.CLOCAL;
const [B2400, B57600, B115200, B230400] = [0xb, 0x1001, 0x1002, 0x1003];
const speed = (code, c_ospeed = 0, inputCode = 0, c_ispeed = 0) => [
  'TCSETS2',
  termios({ c_cflag: FRAME | code | (inputCode << T.IBSHIFT), c_ospeed, c_ispeed }),
];
const NO_FLAGS = { c_iflag: 0, c_oflag: 0, c_cflag: 0, c_lflag: 0, c_cc: new Uint8Array(T.NCCS) };
const lock = (changes) => [
  'TIOCSLCKTRMIOS',
  termios({ ...NO_FLAGS, ...changes }, T.struct_termios),
];

const SETTERS = [
  ...['TCSETA', 'TCSETAW', 'TCSETAF'].map((name) => [name, T.struct_termio]),
  ...['TCSETS', 'TCSETSW', 'TCSETSF'].map((name) => [name, T.struct_termios]),
  ...['TCSETS2', 'TCSETSW2', 'TCSETSF2'].map((name) => [name, T.struct_termios2]),
];
// prettier-ignore
const GETTERS = [
  'TCGETA', 'TCGETS', 'TCGETS2', 'TIOCGLCKTRMIOS', 'TIOCGSOFTCAR', 'TIOCGWINSZ', 'TIOCGEXCL',
  'TIOCGETD', 'TIOCGDEV', 'TIOCMGET', 'TIOCOUTQ', 'TIOCGRS485', 'TIOCGPGRP', 'TIOCGSID',
];
// prettier-ignore
const TAKE_POINTERS = [
  ...GETTERS, ...SETTERS.map(([name]) => name), 'TIOCSLCKTRMIOS', 'TIOCSSOFTCAR', 'TIOCSWINSZ',
  'TIOCSETD', 'TIOCMSET', 'TIOCMBIS', 'TIOCMBIC', 'TIOCGSERIAL', 'TIOCSSERIAL', 'TIOCGICOUNT',
  'TIOCSERGETLSR', 'TIOCSPGRP', 'FIONREAD',
];
const RATES = [
  0, 1, 2, 49, 50, 9600, 9601, 14400, 38400, 57000, 57600, 115200, 116352, 116353, 1e6,
];
const SPEED_FLAGS = [S.ASYNC_SPD_HI, S.ASYNC_SPD_VHI, S.ASYNC_SPD_SHI, S.ASYNC_SPD_CUST];
const setserial = (changes) => [['setserial', changes], ...ask('serial')];
const hangUp = ['as_root', ['TIOCVHANGUP', 0]];
const survey = ask(
  ...GETTERS,
  ...Object.keys(FOREIGN),
  'TIOCGPTPEER',
  'TIOCGISO7816',
  'TIOCSISO7816',
  'serial',
  'counts',
);

// prettier-ignore
const PICKED = {
  'a new port': [...survey, ...ask('FIONREAD', 'TIOCSERGETLSR')],
  'null pointers': TAKE_POINTERS.map((name) => [name, 0]),
  'requests of any file': [['FIONBIO', int(1)], ['FIOCLEX', 0], ['FIONCLEX', 0], ['FIOASYNC', int(0)]],
  'each way to set': SETTERS.flatMap(([name, struct], i) => [
    [name, termios({ c_cflag: FRAME | (i + 5), c_iflag: 0x10001 << i }, struct)],
    ...ask('TCGETA', 'TCGETS'),
  ]),
  'every speed code': [...Array(32).keys()].map((i) => speed(i < 16 ? i : T.BOTHER + i - 16)),
  'rates by number': RATES.flatMap((rate) => [speed(T.BOTHER, rate), speed(B230400), speed(T.B9600)]),
  'two speeds': [
    speed(T.B9600, 0, B2400), speed(T.B9600, 0, T.BOTHER, 2400), speed(T.BOTHER, 14400, B2400),
    speed(T.BOTHER, 57000, B57600), speed(T.B0, 0, B2400), speed(B230400, 0, B2400),
  ],
  'speed flags': SPEED_FLAGS.flatMap((flags) => [
    speed(T.B9600), ...setserial({ flags, custom_divisor: 7 }), speed(T.B38400),
    ...setserial({ flags }), speed(T.B38400), ...setserial({ flags }), ...setserial({ flags }),
  ]),
  'each serial flag': [...Array(32).keys()].flatMap((bit) =>
    Array(2).fill(setserial({ flags: 2 ** bit })).flat()),
  'serial fields': [
    { close_delay: 7 }, { closing_wait: 0 }, { closing_wait: 65535 }, { line: 9 },
    { xmit_fifo_size: 0 }, { custom_divisor: 65536 }, { custom_divisor: 2 ** 32 - 1 },
    { baud_base: 0 }, { baud_base: 9599 }, { baud_base: 230400 },
  ].flatMap(setserial),

  // Take care: Linux 6.12 divides by zero when the rate that it falls back to is too high as well.
  'a lower baud_base': [
    speed(B115200), ...setserial({ baud_base: 57600 }), ...ask('close'),
    speed(T.B9600), speed(B115200),
  ],
  'locked settings': [
    lock({ c_cflag: T.CBAUD | T.CLOCAL, c_lflag: T.ECHO, c_line: 1, c_cc: Uint8Array.of(1) }),
    ...ask('TIOCGLCKTRMIOS'), ['TCSETS2', termios({ ...NO_FLAGS, c_line: 5 })],
    ['TIOCSSOFTCAR', int(0)], ...ask('close', 'TIOCGLCKTRMIOS'), speed(B2400),
  ],
  'settings that root has locked': [['as_root', lock({ c_cflag: T.CBAUD })], speed(B2400), lock({})],
  'configuring a busy port': ask('open', 'TIOCSERCONFIG'),
  'exclusive mode': ask('TIOCEXCL', 'TIOCGEXCL', 'open', 'TIOCNXCL', 'open', 'TIOCGEXCL'),
  'data': [
    ['TCSETS2', termios({ c_cflag: FRAME | T.B9600, c_lflag: T.ICANON })], ['receive', 'one\n'],
    ...ask('FIONREAD', 'read'), ['receive', 'two\n'], ['TCFLSH', I.TCIFLUSH], ...ask('FIONREAD'),
    ['TCXONC', I.TCOOFF], ['write', 'held'], ...ask('TIOCOUTQ', 'TIOCSERGETLSR'),
    ['interrupted', ['TCSBRK', 1]], ['TCFLSH', I.TCOFLUSH], ...ask('TIOCOUTQ'), ['TCXONC', I.TCOON],
    ['write', 'sent'], ['TCSBRK', 1], ...ask('TIOCSERGETLSR', 'counts'),
  ],
  'faked input': [['TCSETS2', termios({ c_cflag: FRAME | T.B9600, c_lflag: 0 })], ['TIOCSTI', '78'], ...ask('read'), ['TIOCSTI', 0]],
  'breaks': [['TCSBRK', 0], ['TCSBRKP', 1], ['TIOCSBRK', 0], ['TIOCCBRK', 0]],
  'waiting for a line': [0, I.TIOCM_RNG].map((lines) => ['interrupted', ['TIOCMIWAIT', lines]]),
  'the chip turned on itself': [I.TIOCM_DTR, I.TIOCM_RTS, I.TIOCM_OUT1, 0].map((lines) =>
    ['TIOCMSET', int(lines | I.TIOCM_LOOP | I.TIOCM_OUT2)]),
  'job control': [
    ...ask('TIOCNOTTY', 'to_foreground'), ['TIOCSCTTY', 0], ['TIOCSCTTY', 0],
    ['is_mine', 'TIOCGPGRP'], ['is_mine', 'TIOCGSID'], ...ask('to_foreground'),
    ...[-1, 2 ** 30].map((group) => ['TIOCSPGRP', int(group)]), ...ask('TIOCNOTTY', 'TIOCGSID'),
  ],
  'no discipline': [
    ['TIOCSETD', int(I.N_NULL)], ...survey, ['TCFLSH', 0], ['TCFLSH', 9], ['TCXONC', 0],
    ['TCSBRK', 1], ['write', 'x'], ...ask('read', 'close', 'TIOCGETD'),
  ],
  'a hangup': [
    ['TIOCVHANGUP', 0], hangUp, ...survey, ['TIOCSERCONFIG', 0], ['write', 'x'],
    ...ask('read', 'to_foreground', 'open'), ...survey,
  ],
};

/** These differ for root alone. */
const PICKED_FOR_USER = {
  'what only root may do': [
    ...ask('TIOCCONS', 'TIOCSERCONFIG'),
    ...setserial({ irq: 7 }),
    ...setserial({ type: 1 }),
  ],
};

const word = fc.integer().map((n) => n >>> 0);
const bits = fc
  .uint8Array({ minLength: 4, maxLength: 4 })
  .map((b) => Buffer.from(b).readUInt32LE());
const code = fc.constantFrom(T.B0, B2400, T.B9600, T.B38400, B115200, B230400, T.BOTHER, T.BOTHER);
const rate = fc.oneof(fc.constantFrom(...RATES), fc.nat(130_000), word);
const settings = fc.record({
  ...{ c_iflag: bits, c_oflag: bits, c_lflag: bits, c_ispeed: rate, c_ospeed: rate },
  c_cflag: fc
    .tuple(bits, code, fc.oneof(fc.constant(0), code))
    .map(([rest, out, input]) => (rest & ~(T.CBAUD | T.CIBAUD)) | out | (input << T.IBSHIFT)),
  c_line: fc.constantFrom(I.N_TTY, I.N_TTY, I.N_NULL),
  c_cc: fc.uint8Array({ minLength: T.NCCS, maxLength: T.NCCS }),
});
const lines = bits.map((n) => n & ~(I.TIOCM_LOOP | I.TIOCM_OUT2));
const steps = (weight, names, argument = fc.constant(null)) => ({
  weight,
  arbitrary: fc.tuple(fc.constantFrom(...names), argument),
});
const step = fc.oneof(
  {
    weight: 30,
    arbitrary: fc
      .tuple(fc.constantFrom(...SETTERS), settings)
      .map(([[name, struct], changes]) => [name, termios(changes, struct)]),
  },
  { weight: 3, arbitrary: settings.map((changes) => ['as_root', lock(changes)]) },
  { weight: 2, arbitrary: fc.constant(hangUp) },
  steps(15, [...GETTERS, 'serial']),
  steps(12, ['open', 'close', 'close']),
  steps(6, ['TIOCEXCL', 'TIOCNXCL', 'TIOCSBRK', 'TIOCCBRK']),
  steps(
    6,
    ['TIOCMBIS', 'TIOCMBIC'],
    lines.map((n) => int(n)),
  ),
  steps(
    3,
    ['TIOCMSET'],
    lines.map((n) => int(n | I.TIOCM_OUT2)),
  ),
  steps(5, ['TCFLSH', 'TCXONC'], fc.nat(4)),
  steps(3, ['TIOCSSOFTCAR'], fc.nat(2).map(int)),
  steps(
    2,
    ['TIOCSWINSZ'],
    fc.tuple(bits, bits).map((size) => int(...size)),
  ),
  steps(3, ['TIOCSETD'], fc.constantFrom(I.N_TTY, I.N_TTY, I.N_NULL, 99, -1).map(int)),
  steps(
    8,
    ['setserial'],
    fc.record({
      flags: fc.constantFrom(0, ...SPEED_FLAGS, S.ASYNC_LOW_LATENCY, S.ASYNC_HUP_NOTIFY),
      custom_divisor: fc.nat(3),
    }),
  ),
);

const script = (title, steps, user = false) => ({
  title: `${title}, as ${user ? 'a user' : 'root'}`,
  steps,
  user,
});

export const pickedScripts = [
  ...Object.entries(PICKED).map(([title, steps]) => script(title, steps)),
  ...Object.entries({ ...PICKED, ...PICKED_FOR_USER }).map(([title, steps]) =>
    script(title, steps, true),
  ),
];

export const randomScripts = (numRuns, seed) =>
  fc
    .sample(fc.array(step, { minLength: 15, maxLength: 15 }), { numRuns, seed })
    .map((steps, i) => script(`script ${i} of seed ${seed}`, steps, i % 2 === 1));

/** `row` is the first cell of its row in docs/compatibility.md. Each side has a result for each step. */
const difference = (row, steps, linux, ttyfs) => ({ ...script(row, steps), row, linux, ttyfs });

// prettier-ignore
export const DIFFERENCES = [
  difference('The chip that `TIOCGSERIAL` describes', ask('chip'),
    ['type=4 fifo=16'], ['type=31 fifo=64']),
  difference('`TIOCSSERIAL` by root with another chip, address, interrupt or FIFO size',
    [['setserial', { xmit_fifo_size: 8 }]], ['ok'], ['EINVAL']),
  difference('`TIOCMGET` after OUT2 was cleared', [['TIOCMSET', int(0)], ...ask('TIOCMGET')],
    ['ok', int(0x160)], ['ok', int(0x160 | I.TIOCM_OUT2)]),
  difference('The port after `TIOCSERCONFIG`', ask('TIOCSERCONFIG', 'TIOCGSOFTCAR'),
    ['ok', 'EIO'], ['ok', int(1)]),
  difference('`TIOCSRS485`', [['TIOCSRS485', hex(new Uint8Array(S.serial_rs485.size))]],
    ['ENOTTY'], ['ok']),
  difference('`TIOCCONS` by root', [['TIOCCONS', 0], hangUp], ['ok', 'ok'], ['ENOTTY', 'ok']),
  difference('`TIOCSETD` with a discipline such as SLIP', [['TIOCSETD', int(1)]], ['ok'], ['EINVAL']),
  difference('`FIONREAD` under `N_NULL`, and after a hangup',
    [['TIOCSETD', int(I.N_NULL)], ...ask('FIONREAD'), hangUp, ...ask('FIONREAD')],
    ['ok', 'EINVAL', 'ok', 'EIO'], ['ok', int(0), 'ok', int(0)]),
  difference('`FIOQSIZE`', ask('FIOQSIZE'), ['ENOTTY'], [int(0, 0)]),
  difference('`FIOASYNC` without the preloaded library', [['FIOASYNC', int(1)]], ['ok'], ['ENOTTY']),
];
