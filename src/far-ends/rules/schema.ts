/** What a rules file may hold. schema/rules-1.schema.json is made from this: `npm run schema`. */
import { z } from 'zod';
import { header, mapping, numeric, optional } from '../../host/document/schema.js';

export const RULES_FILE_VERSION = 1;
export const FIRST_STATE = 'start';
export const FIRST_PINS = { cts: true, dsr: true, dcd: true, ri: false };
/** Programs set a port up, and often empty its input, just after they have opened it. */
export const GREETING_MS = 250;

const DAY_MS = 86_400_000;
const MAX_REGEX_CHARS = 1024;

function milliseconds(min: number): z.ZodType<number> {
  const error = `a number of milliseconds from ${min} to ${DAY_MS}`;
  return numeric(z.number({ error }).min(min, { error }).max(DAY_MS, { error }));
}

const HEX = 'two hex digits for each byte, such as 01 03 0a';
const REGEX = `a regular expression of up to ${MAX_REGEX_CHARS} characters`;
const WHEN = 'text in double quotes, { hex: ... } or { regex: ... }';
const SEND = "text in double quotes or { hex: ... }; a list of them goes under 'replies'";
const REPLY = 'text in double quotes, or a mapping such as { send: "OK", afterMs: 20 }';
const REPLIES = 'a list of one or more replies';
const STATE = "a state's name";

const flag = z.boolean({ error: 'true or false' });
const hex = z
  .string({ error: HEX })
  .regex(/^\s*(?:(?:0[xX]|\\x)?[\da-fA-F]{2}[\s,:-]*)+$/, { error: HEX })
  .meta({ id: 'hex', description: 'Bytes, as two hex digits each.' });
const regex = z.string({ error: REGEX }).max(MAX_REGEX_CHARS, { error: REGEX });
const state = z.string({ error: STATE }).min(1, { error: STATE });

const pins = mapping({
  cts: optional(flag, 'Clear to send.'),
  dsr: optional(flag, 'Data set ready.'),
  dcd: optional(flag, 'Carrier detect.'),
  ri: optional(flag, 'Ring indicator.'),
}).meta({ id: 'pins' });

const when = z.union(
  [
    z.string().min(1, { error: WHEN }),
    mapping({ hex: hex.optional(), regex: optional(regex, "A pattern in RE2's syntax.") }),
  ],
  { error: WHEN },
);
const send = z.union([z.string(), mapping({ hex })], { error: SEND });

const action = {
  send: optional(send, 'What the device sends. After a regex, $1 is its first group.'),
  afterMs: optional(milliseconds(0), "How long the device waits first, in the line's time."),
  pins: optional(pins, 'The modem lines that it sets once it has sent.'),
  goto: optional(state, 'The state that it enters at once.'),
};

const reply = z.union([z.string(), mapping({ hex: hex.optional(), ...action })], { error: REPLY });

const rule = mapping({
  when: optional(when, 'The request that sets the rule off.'),
  onOpen: optional(z.literal(true, { error: 'true' }), 'Each open of the port sets it off.'),
  everyMs: optional(milliseconds(1), 'It goes off at this interval while the port is open.'),
  state: optional(
    z.union([state, z.array(state).min(1, { error: STATE })], {
      error: `${STATE}, or a list of them`,
    }),
    'The states in which the rule holds, if not in all.',
  ),
  ...action,
  replies: optional(
    z.array(reply, { error: REPLIES }).min(1, { error: REPLIES }),
    'In place of send: one reply for each time that the rule goes off. The last is repeated.',
  ),
  cycle: optional(flag, 'After the last of the replies comes the first again.', false),
});

export const rulesFileSchema = mapping({
  ...header(RULES_FILE_VERSION),
  strict: optional(flag, 'Bytes that match no rule fail the run.', false),
  start: optional(state, 'The state in which the device starts.', FIRST_STATE),
  pins: optional(pins, 'The modem lines at the start.', FIRST_PINS),
  rules: z.array(rule, { error: 'a list of rules, such as - { when: "AT\\r", send: "OK\\r\\n" }' }),
}).meta({ title: 'ttyfs rules file' });

export type RulesFile = z.infer<typeof rulesFileSchema>;
export type RuleEntry = z.infer<typeof rule>;
export type ReplyEntry = Exclude<z.infer<typeof reply>, string>;
