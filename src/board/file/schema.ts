/** What a board file may hold. schema/board-1.schema.json is made from this: `npm run schema`. */
import { z } from 'zod';
import { baudRange } from '../../abi/serial.js';
import {
  header,
  mapping,
  numeric,
  oneOf,
  optional,
  wholeNumber,
} from '../../host/document/schema.js';
import {
  CLOCK_HZ,
  DEFAULT_PORT,
  DEFAULT_PORTS,
  MAX_PORTS,
  MAX_SPEED,
  SETTING_CHOICES as CHOICES,
} from '../description.js';
import { USB_IDS } from '../usb.js';

export const BOARD_FILE_VERSION = 1;

const MODE = 'three octal digits in quotes, such as "660"';
const MAX_BAUD = baudRange(CLOCK_HZ.max).max;
const BAUD = `a whole number from 1 to ${MAX_BAUD}, or settings such as "19200,7E2"`;
const { settings } = DEFAULT_PORT;

function nameOrId(example: string): z.ZodType<string | number> {
  const error = `a name such as ${example}, or a number`;
  const name = z.string().regex(/^[^\s:\0]+$/, { error });
  return z.union([name, wholeNumber(0, 2 ** 32 - 2, error)], { error });
}

const usbId = z.string({ error: USB_IDS });
const text = z.string({ error: 'some text' });
const usb = z.union(
  [
    usbId,
    mapping({
      id: usbId,
      serial: optional(text, 'Its serial number.'),
      manufacturer: optional(text, 'Who made it.'),
      product: optional(text, 'What it is called.'),
      acm: optional(z.boolean({ error: 'true or false' }), 'Names it ttyACM, and not ttyUSB.'),
    }),
  ],
  { error: USB_IDS },
);

const port = mapping({
  baud: optional(
    z.union([wholeNumber(1, MAX_BAUD, BAUD), z.string().regex(/^\d+[, -]/, { error: BAUD })], {
      error: BAUD,
    }),
    'The baud rate, at most clock/16, or the rate and the framing as in 19200,7E2.',
    settings.baud,
  ),
  dataBits: optional(oneOf(...CHOICES.dataBits), 'The data bits in a frame.', settings.dataBits),
  parity: optional(oneOf(...CHOICES.parity), 'The parity bit.', settings.parity),
  stopBits: optional(oneOf(...CHOICES.stopBits), 'The stop bits in a frame.', settings.stopBits),
  flow: optional(oneOf(...CHOICES.flow), 'Flow control.', settings.flow),
  raw: optional(
    z.boolean({ error: 'true or false' }),
    'No echo, line editing or translation.',
    settings.raw,
  ),
  clock: optional(
    wholeNumber(CLOCK_HZ.min, CLOCK_HZ.max),
    "The UART's clock in hertz.",
    CLOCK_HZ.default,
  ),
  mode: optional(
    z.string({ error: MODE }).regex(/^0?[0-7]{3}$/, { error: MODE }),
    "The node's permission bits, in octal.",
    DEFAULT_PORT.mode.toString(8),
  ),
  usb: optional(usb, `Makes the port a USB adapter: ${USB_IDS}.`),
  owner: optional(nameOrId('root'), "The node's owner, if not the user who mounts."),
  group: optional(nameOrId('dialout'), "The node's group, if not that of the user who mounts."),
})
  .nullable()
  .meta({ id: 'port' });

const PORT_NAME = `a port from ttyS0 to ttyS${MAX_PORTS - 1}`;
const portName = z.string().regex(/^ttyS([1-9]?\d|1\d\d|2[0-4]\d|25[0-5])$/, { error: PORT_NAME });

const PORTS = `a count from 0 to ${MAX_PORTS}, or a mapping from names such as ttyS0 to settings`;
const SPEED = `max, or a number above 0 and up to ${MAX_SPEED}`;
const FAR = 'a far end, such as ttyS1, loop or tcp-listen:7000';
const CABLES = 'a mapping from ports to far ends, such as ttyS0: ttyS1';

export const boardFileSchema = mapping({
  ...header(BOARD_FILE_VERSION),
  speed: optional(
    z.union(
      [
        numeric(z.number().gt(0, { error: SPEED }).max(MAX_SPEED, { error: SPEED })),
        z.literal('max'),
      ],
      { error: SPEED },
    ),
    'How many times faster than real time the line runs; max delivers at once.',
    1,
  ),
  defaults: optional(port, 'Settings for every port, also for one that is probed later.'),
  ports: optional(
    z.union([wholeNumber(0, MAX_PORTS, PORTS), z.record(portName, port), z.null()], {
      error: PORTS,
    }),
    'How many ports there are, or which, each with its own settings.',
    DEFAULT_PORTS,
  ),
  cables: optional(
    z
      .record(portName, z.string({ error: FAR }).min(1, { error: FAR }), { error: CABLES })
      .nullable(),
    "Each port's far end, as in --wire PORT=FAR. Paths count from the folder of this file.",
  ),
}).meta({ title: 'ttyfs board file' });

export type BoardFile = z.infer<typeof boardFileSchema>;
export type PortEntry = z.infer<typeof port>;
