/** Random settings and text, weighted towards the bytes that mean something. */
import fc from 'fast-check';
import { FLAGS } from './stty.js';

const CONTROLS = 'intr quit erase kill eof start stop susp eol eol2 reprint werase lnext discard';
const PRINTING = [...'aab Z_9;\\', '\xc3', '\xa9', '\xe2', '\x82', '\xd7', '\xdf', '\xff', '\x8d'];
const EDITING = [...'\r\n\t\t\b\x7f\x7f\x15\x17\x16\x12\x04\x00\x01'];
const DISRUPTIVE = [...'\x03\x1c\x1a\x11\x11\x13\x0f'];

const char = fc.oneof(
  { weight: 10, arbitrary: fc.constantFrom(...PRINTING) },
  { weight: 8, arbitrary: fc.constantFrom(...EDITING) },
  { weight: 1, arbitrary: fc.constantFrom(...DISRUPTIVE) },
  { weight: 1, arbitrary: fc.nat(255).map((byte) => String.fromCharCode(byte)) },
);

export const text = fc.string({ unit: char, minLength: 1, maxLength: 24, size: 'max' });

const flag = fc
  .tuple(fc.constantFrom('', '-'), fc.constantFrom(...Object.values(FLAGS).flat()))
  .map((parts) => parts.join(''));
const control = fc
  .tuple(fc.constantFrom(...CONTROLS.split(' ')), char)
  .map(([name, value]) => `${name}=${value.charCodeAt(0)}`);
const timing = fc.tuple(fc.constantFrom('min', 'time'), fc.nat(4)).map((parts) => parts.join('='));
const mode = fc.constantFrom('raw', '-icanon', 'icanon', 'icanon echo -extproc');

/** Changes to the settings, as `stty` takes them. */
export const settings = fc
  .array(
    fc.oneof(
      { weight: 20, arbitrary: flag },
      { weight: 3, arbitrary: control },
      { weight: 2, arbitrary: timing },
      { weight: 1, arbitrary: mode },
    ),
    { maxLength: 30, size: 'max' },
  )
  .map((words) => words.join(' '));
