/** What is typed, what the reader gets and what is echoed; what is written and what is sent. */
import { describe, expect, test } from 'vitest';
import {
  TTY_BREAK,
  TTY_FRAME,
  TTY_OVERRUN,
  TTY_PARITY,
} from '../../../src/linux/tty/tty_ldisc_ops.js';
import { Terminal } from './terminal.js';

const RUB = '\b \b';

// Settings beside the defaults, typed, reads, echoed
const INPUT = [
  ['', 'ab\rc\n', ['ab\n', 'c\n'], 'ab\r\nc\r\n'],
  ['', 'unfinished', [], 'unfinished'],
  ['', 'ax\x7fb\r', ['ab\n'], `ax${RUB}b\r\n`],
  ['', 'a\n\x7f\x15\x17b\n', ['a\n', 'b\n'], 'a\r\nb\r\n'],
  ['', 'a\x01\x7f\n', ['a\n'], `a^A${RUB}${RUB}\r\n`],
  ['', 'abc\t\x7f\n', ['abc\n'], 'abc\t\b\b\b\b\b\r\n'],
  ['', 'one t_2. \x17\n', ['one \n'], `one t_2. ${RUB.repeat(5)}\r\n`],
  ['', 'ab\x15c\n', ['c\n'], `ab${RUB}${RUB}c\r\n`],
  ['-echoke', 'ab\x15c\n', ['c\n'], 'ab^U\r\nc\r\n'],
  ['-echoe', 'ab\x7f\n', ['a\n'], 'ab^?\r\n'],
  ['echoprt', 'abc\x7f\x7fd\n', ['ad\n'], 'abc\\cb/d\r\n'],
  ['-echoctl', '\x01\n', ['\x01\n'], '\x01\r\n'],
  ['-echo echonl', 'secret\n', ['secret\n'], '\r\n'],
  ['', '\x16\x03\x16\n\n', ['\x03\n\n'], '^\b^C^\b^J\r\n'],
  ['', 'ab\x12\n', ['ab\n'], 'ab^R\r\nab\r\n'],
  ['-iexten -echo', 'a\x17\x16\x12\n', ['a\x17\x16\x12\n'], ''],
  ['', 'ab\x04\x04c\n', ['ab', '', 'c\n'], 'abc\r\n'],
  ['eol=; eol2=|', 'a;b|', ['a;', 'b|'], 'a;b|'],
  ['iutf8', 'a\xe2\x82\xac\x7f\n', ['a\n'], `a\xe2\x82\xac${RUB}\r\n`],
  ['-echo', '\xc3\xa9\x7f\n', ['\xc3\n'], ''],
  ['-echo igncr', 'a\rb\nc\n', ['ab\n', 'c\n'], ''],
  ['raw inlcr icrnl', 'a\nb\r', ['a\rb\n'], ''],
  ['raw istrip', '\xc1\xff', ['A\x7f'], ''],
  ['raw iuclc iexten', 'Ab', ['ab'], ''],
  ['raw parmrk', 'a\xff', ['a\xff\xff'], ''],
  ['raw parmrk istrip', '\xff', ['\x7f'], ''],
  ['raw', '\x03\x11\x13\x7f\r\0', ['\x03\x11\x13\x7f\r\0'], ''],
  ['-icanon', 'a\x7f\r', ['a\x7f\n'], 'a^?\r\n'],
];

test.for(INPUT)('stty %j, typed %j, reads %j and echoes %j', ([settings, typed, reads, echoed]) => {
  for (let split = 0; split < typed.length; split++) {
    const terminal = new Terminal(settings);
    terminal.type(typed.slice(0, split));
    terminal.type(typed.slice(split));
    expect([terminal.reads(), terminal.sent()]).toEqual([reads, echoed]);
  }
});

test.for([
  ['', 'a\nb\r', 'a\r\nb\r'],
  ['-opost', 'a\n\t', 'a\n\t'],
  ['olcuc', 'aB', 'AB'],
  ['ocrnl', 'a\r', 'a\n'],
  ['onocr', '\ra\r\r', 'a\r'],
  ['-onlcr onlret onocr', 'a\n\r', 'a\n'],
  ['xtabs', 'abc\b\td\t', `abc\b${' '.repeat(6)}d${' '.repeat(7)}`],
  ['xtabs iutf8', '\xc3\xa9\t', `\xc3\xa9${' '.repeat(7)}`],
])('stty %j, written %j, sends %j', ([settings, written, sent]) => {
  const terminal = new Terminal(settings);
  expect([terminal.writeNow(written), terminal.sent()]).toEqual([written.length, sent]);
});

test('erasing a tab allows for the prompt before it', () => {
  const terminal = new Terminal();
  terminal.write('$ ');
  terminal.type('a\t\x7f');
  expect(terminal.sent()).toBe('$ a\t\b\b\b\b\b');
});

test('an echo is explained in the log, once, with its cure', () => {
  const terminal = new Terminal('-echo');
  terminal.type('quiet\n');
  expect(terminal.logged).toEqual([]);
  terminal.stty('echo');
  terminal.type('a');
  terminal.type('b');
  expect(terminal.logged).toEqual([expect.stringMatching(/^ttyF0 is sending back .* raw -echo/)]);
});

describe('signal characters', () => {
  test.for([
    ['\x03', 'SIGINT', '^C'],
    ['\x1c', 'SIGQUIT', '^\\'],
    ['\x1a', 'SIGTSTP', '^Z'],
  ])('%j sends %s and flushes both ways', ([char, signal, echoed]) => {
    const terminal = new Terminal('', { capacity: 100 });
    terminal.write('unsent');
    terminal.type(`unread\n${char}b\n`);
    expect(terminal.signals).toEqual([signal]);
    expect([terminal.reads(), terminal.sent()]).toEqual([['b\n'], `${echoed}b\r\n`]);
    expect(terminal.port.discarded.input).toBe('unread\n'.length);
  });

  test('flush nothing under NOFLSH', () => {
    const terminal = new Terminal('noflsh', { capacity: 100 });
    terminal.type('a\x03\n');
    expect([terminal.reads(), terminal.sent()]).toEqual([['a\n'], 'a^C\r\n']);
  });
});

describe('breaks and errors', () => {
  const BREAK = [0, TTY_BREAK];

  test.for([
    ['ignbrk brkint parmrk', ''],
    ['parmrk', '\xff\0\0'],
    ['', '\0'],
  ])('a break under %j reads %j', ([settings, got]) => {
    const terminal = new Terminal(`raw ${settings}`);
    terminal.receive([0x61, 0], BREAK, [0x62, 0]);
    expect([terminal.reads(), terminal.signals]).toEqual([[`a${got}b`], []]);
  });

  test.for([
    ['brkint parmrk', 'b'],
    ['brkint noflsh', 'ab'],
  ])('a break under %j interrupts, and leaves %j', ([settings, left]) => {
    const terminal = new Terminal(`raw ${settings}`, { realRaw: true });
    terminal.receive([0x61, 0], BREAK, [0x62, 0]);
    expect([terminal.reads(), terminal.signals]).toEqual([[left], ['SIGINT']]);
  });

  test.for([
    ['ignpar parmrk', 'c'],
    ['inpck ignpar parmrk', ''],
    ['inpck parmrk', '\xff\0c'],
    ['inpck', '\0'],
  ])('a bad byte under %j reads %j', ([settings, got]) => {
    for (const flag of [TTY_PARITY, TTY_FRAME]) {
      const terminal = new Terminal(`raw ${settings}`);
      terminal.receive([0x61, 0], [0x63, flag], [0x62, 0]);
      expect(terminal.reads()).toEqual([`a${got}b`]);
    }
  });

  test('a marked byte is not echoed, and ends no line', () => {
    const terminal = new Terminal('inpck parmrk');
    terminal.receive([0x0a, TTY_PARITY]);
    expect([terminal.reads(), terminal.sent()]).toEqual([[], '']);
    terminal.type('\n');
    expect(terminal.reads()).toEqual(['\xff\0\n\n']);
  });

  test('an overrun reads as NUL where the flags are not looked at', () => {
    const terminal = new Terminal('raw', { realRaw: true });
    terminal.receive([0x61, 0], [0, TTY_OVERRUN]);
    expect(terminal.reads()).toEqual(['a\0']);
  });

  test('elsewhere it is logged, at most once a second', () => {
    const terminal = new Terminal('raw icrnl', { realRaw: true });
    for (const ms of [0, 999, 1]) {
      terminal.advanceMs(ms);
      terminal.receive([0, TTY_OVERRUN]);
    }
    expect(terminal.reads()).toEqual([]);
    expect(terminal.logged.map((line) => /\d+ input overrun/.exec(line)[0])).toEqual([
      '1 input overrun',
      '2 input overrun',
    ]);
  });
});

describe('a change of mode keeps what is buffered', () => {
  test('leaving ICANON makes lines and the unfinished one readable together', () => {
    const terminal = new Terminal();
    terminal.type('a\nb\nc');
    terminal.stty('-icanon');
    expect(terminal.reads()).toEqual(['a\nb\nc']);
  });

  test('and wakes a reader that waited for a line', () => {
    const terminal = new Terminal();
    const read = terminal.read();
    terminal.type('half');
    expect(read.outcome).toBeUndefined();
    terminal.stty('-icanon');
    expect(read.outcome).toBe('half');
  });

  test('entering ICANON makes it one line, which cannot be erased', () => {
    const terminal = new Terminal('raw');
    terminal.type('a\nb');
    terminal.stty('icanon');
    terminal.type('\x7fc\n');
    expect(terminal.reads()).toEqual(['a\nb', 'c\n']);
  });
});

describe('the limit of a line', () => {
  test('is 4095 bytes and the end; the rest is echoed and counted', () => {
    const terminal = new Terminal();
    terminal.type(`${'x'.repeat(5000)}\n`);
    expect(terminal.reads(8192)).toEqual([`${'x'.repeat(4095)}\n`]);
    expect(terminal.sent()).toBe(`${'x'.repeat(5000)}\r\n`);
    expect([terminal.port.discarded.input, terminal.flow.includes('stop')]).toEqual([905, false]);
  });

  test('a line beyond it can still be edited', () => {
    const terminal = new Terminal('-echo');
    terminal.type(`${'x'.repeat(5000)}\x7fy\n`);
    expect(terminal.reads()).toEqual([`${'x'.repeat(4094)}y\n`]);
  });

  test('behind a finished line, input is held back and not lost', () => {
    const terminal = new Terminal('-echo');
    const lines = ['a', 'b', 'c'].map((letter) => `${letter.repeat(3000)}\n`);
    terminal.type(lines.join(''));
    expect([terminal.reads(), terminal.port.discarded.input]).toEqual([lines, 0]);
  });
});
