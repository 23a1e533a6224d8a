/** The options that several commands share. One table feeds parsing and help. */
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { quoted, TtyfsError } from '../base/errors.js';
import { CLOCK_HZ, DEFAULT_PORT, DEFAULT_PORTS, MAX_PORTS } from '../board/description.js';
import { USB_IDS } from '../board/usb.js';
import { expandHome } from '../host/paths.js';
import { TRANSPORT_CHOICES, TRANSPORTS } from '../server/options.js';

type Parser = (text: string, previous: string[] | undefined) => unknown;

/** Reads a decimal number. Its range is for whoever uses it to check. */
export function numberParser(option: string, valid = 'a number'): (text: string) => number {
  return (text) => {
    if (/^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text);
    throw new TtyfsError(`${option} ${quoted(text)} is not a number; give ${valid}`);
  };
}

const baudRate = numberParser('--baud', 'a rate such as 115200, or settings such as 19200,7E2');
const speedFactor = numberParser('--speed', 'a factor such as 10, or max');

/** None has a default value here, since an option that is given wins over a board file. */
const SERVER_OPTIONS: [flags: string, help: string, parse?: Parser][] = [
  [
    '--ports <N>',
    `number of ports, up to ${MAX_PORTS} (default: ${DEFAULT_PORTS})`,
    numberParser('--ports', 'a count such as 8'),
  ],
  [
    '--wire <PORT=FAR>',
    'plug a cable into PORT; repeatable (default: ttyS0=ttyS1 and ttyS2=loop)',
    (cable, cables = []) => [...cables, cable],
  ],
  [
    '--usb <PORT=ID>',
    `make PORT a USB adapter; repeatable. ID is ${USB_IDS}`,
    (adapter, adapters = []) => [...adapters, adapter],
  ],
  ['--raw', 'start the ports raw: no echo, line editing or translation'],
  [
    '--baud <N>',
    `the ports' first baud rate (default: ${DEFAULT_PORT.settings.baud}), or rate and framing as in 19200,7E2`,
    (text) => (/^\d+[, -]/.test(text) ? text : baudRate(text)),
  ],
  [
    '--clock <HZ>',
    `the UARTs' clock; a port reaches HZ/16 baud (default: ${CLOCK_HZ.default})`,
    numberParser('--clock', `hertz, such as ${CLOCK_HZ.default}`),
  ],
  [
    '--speed <1|N|max>',
    'run the line in real time, N times faster, or with no delay (default: 1)',
    (text) => (text === 'max' ? text : speedFactor(text)),
  ],
  ['--board <FILE>', 'read the board from a YAML or JSON file; other options win over it'],
  [
    '--record <PORT=FILE>',
    "record PORT's line from the start, for replay: or ttyfs show; repeatable",
    (recording, recordings = []) => [...recordings, recording],
  ],
  ['--transport <NAME>', `${TRANSPORT_CHOICES} (default: ${TRANSPORTS[0]})`],
];

const FAR_ENDS_HELP = `
FAR is one of:
  ttySN                       another port, through a null modem
  loop                        a loopback plug
  bus:NAME                    a shared RS-485 line
  exec:COMMAND                a program on a pty
  pipe:COMMAND                a program with raw bytes on stdin and stdout
  pty:LINK                    a pty for a terminal program, linked at LINK
  serial:PATH                 a real port, such as /dev/ttyUSB0
  tcp:HOST:PORT               raw bytes; also tcp-listen:[HOST:]PORT
  rfc2217:HOST:PORT           a remote port; also rfc2217-listen:[HOST:]PORT
  rules:FILE                  a device described by requests and replies, in YAML or JSON
  device:MODULE               a device in JavaScript, or modem or gps
  replay:FILE                 a recorded device`;

export function addFarEndsHelp(command: Command): Command {
  return command.addHelpText('after', FAR_ENDS_HELP);
}

/** Adds the options of `mount` and `run`. What they parse to is a `ServerOptions`. */
export function addServerOptions(command: Command): Command {
  for (const [flags, help, parse] of SERVER_OPTIONS) {
    const option = new Option(flags, help);
    command.addOption(parse ? option.argParser(parse as (text: string) => unknown) : option);
  }
  return addFarEndsHelp(command);
}

export const DIR_HELP = 'the mount (default: $TTYFS_DIR, else ttyfs in the temporary folder)';

export const LIVE_DIR_HELP =
  'the mount (default: $TTYFS_DIR, else ttyfs in the temporary folder, else your only one)';

export function addDirOption(command: Command, help = LIVE_DIR_HELP): Command {
  return command.option('--dir <DIR>', help);
}

/** The folder that a command was given, as its DIR argument or with `--dir`. */
export function givenDir(command: Command, argument?: string): string | undefined {
  const { dir } = command.opts<{ dir?: string }>();
  if (argument === undefined || dir === undefined) return argument ?? dir;
  throw new TtyfsError('the folder is named twice; give DIR or --dir');
}

/** The absolute path of the mount that a command is about. */
export function mountDir(given: string | undefined): string {
  if (given === '') throw new TtyfsError("the folder's name is empty; give one, or leave it out");
  return resolve(expandHome(given ?? (process.env.TTYFS_DIR || join(tmpdir(), 'ttyfs'))));
}
