/** When read and write return, what poll says, and who is told to pause. */
import { describe, expect, test } from 'vitest';
import { O_NONBLOCK } from '../../../src/abi/fcntl.js';
import { TCIFLUSH, TCOOFF, TCOON } from '../../../src/abi/ioctls.js';
import { Terminal } from './terminal.js';

const XON = '\x11';
const XOFF = '\x13';
const x = (count) => 'x'.repeat(count);

describe('VMIN and VTIME', () => {
  test('0 and 0: what is there, even nothing, and never EAGAIN', () => {
    const terminal = new Terminal('raw min=0 time=0');
    expect([terminal.read().outcome, terminal.readNow()]).toEqual(['', '']);
    terminal.type('ab');
    expect(terminal.read().outcome).toBe('ab');
  });

  test('0 and 5: nothing after half a second, or the first data', () => {
    const terminal = new Terminal('raw min=0 time=5');
    const empty = terminal.read();
    terminal.advanceMs(499);
    expect(empty.outcome).toBeUndefined();
    terminal.advanceMs(1);
    expect(empty.outcome).toBe('');

    const read = terminal.read();
    terminal.advanceMs(499);
    terminal.type('a');
    expect([read.outcome, terminal.clock.untilDueNs]).toEqual(['a', Infinity]);
  });

  test('3 and 0: three bytes, or as many as were asked for, however long that takes', () => {
    const terminal = new Terminal('raw min=3 time=0');
    const read = terminal.read();
    terminal.type('ab');
    terminal.advanceMs(1e6);
    expect(read.outcome).toBeUndefined();
    terminal.type('cd');
    expect(read.outcome).toBe('abcd');
    terminal.type('ef');
    expect(terminal.read(2).outcome).toBe('ef');
  });

  test('5 and 2: no limit on the first byte, then a gap of 200 ms ends it', () => {
    const terminal = new Terminal('raw min=5 time=2');
    const read = terminal.read();
    terminal.advanceMs(1e6);
    for (const char of 'abc') {
      terminal.type(char);
      terminal.advanceMs(199);
    }
    expect(read.outcome).toBeUndefined();
    terminal.advanceMs(1);
    expect(read.outcome).toBe('abc');
  });

  test('a VMIN of 200 is honoured', () => {
    const terminal = new Terminal('raw min=200');
    const read = terminal.read();
    terminal.type(x(199));
    expect(read.outcome).toBeUndefined();
    terminal.type('x');
    expect(read.outcome).toBe(x(200));
  });

  test.for([
    ['min=0 time=0', 1],
    ['min=0 time=5', 1],
    ['min=3 time=0', 3],
    ['min=3 time=5', 1],
  ])('under %s, poll waits for %d', ([settings, count]) => {
    const terminal = new Terminal(`raw ${settings}`);
    terminal.type(x(count - 1));
    expect(terminal.readable).toBe(false);
    terminal.type('x');
    expect(terminal.readable).toBe(true);
  });

  test('O_NONBLOCK and a signal both give what there is, or else their error', () => {
    const terminal = new Terminal('raw min=5');
    for (const [typed, nonblocking, interrupted] of [
      ['', 'EAGAIN', 'ERESTARTSYS'],
      ['ab', 'ab', 'ab'],
    ]) {
      terminal.type(typed);
      expect(terminal.readNow()).toBe(nonblocking);
      const read = terminal.read();
      terminal.type(typed);
      read.interrupt();
      expect(read.outcome).toBe(interrupted);
    }
  });
});

describe('reading', () => {
  test('poll and FIONREAD count finished lines, and no EOF', () => {
    const terminal = new Terminal();
    terminal.type('ab');
    expect([terminal.readable, terminal.fionread]).toEqual([false, 0]);
    terminal.type('\x04\x04c');
    expect([terminal.readable, terminal.fionread]).toEqual([true, 2]);
    expect(terminal.readNow(2)).toBe('ab');
    expect([terminal.readable, terminal.fionread]).toEqual([true, 0]);
  });

  test('readers take turns, and an interrupted one takes nothing', () => {
    const terminal = new Terminal();
    const reads = [terminal.read(), terminal.read(), terminal.read()];
    expect(terminal.readNow()).toBe('EAGAIN');
    reads[0].interrupt();
    terminal.type('a\nb\n');
    expect(reads.map((read) => read.outcome)).toEqual(['ERESTARTSYS', 'a\n', 'b\n']);
  });

  test('one raw read is filled from the flip buffers', () => {
    const terminal = new Terminal('raw');
    terminal.type(x(70_000));
    expect(terminal.fionread).toBe(4095);
    expect(terminal.reads(65536).map((read) => read.length)).toEqual([65536, 4464]);
  });

  test('a hangup gives a reader what it had, and a writer its count', () => {
    const terminal = new Terminal('raw min=5', { capacity: 4 });
    const calls = [terminal.read(), terminal.read(), terminal.write(x(10))];
    terminal.type('ab');
    terminal.tty.session = undefined;
    terminal.ioctl('TIOCVHANGUP');
    expect(calls.map((call) => call.outcome)).toEqual(['ab', '', 4]);
  });

  test.for([
    ['a flush', (terminal) => terminal.ioctl('TCFLSH', TCIFLUSH)],
    ['the last close', (terminal) => terminal.close()],
  ])('%s counts all that was not read', ([, discard]) => {
    const terminal = new Terminal('raw');
    terminal.type(x(10_000));
    terminal.readNow(1000);
    discard(terminal);
    expect(terminal.port.discarded.input).toBe(9000);
  });
});

describe('writing', () => {
  test('sleeps until all is queued; O_NONBLOCK and a signal give the count so far', () => {
    const terminal = new Terminal('raw', { capacity: 4 });
    expect([terminal.writeNow('abcdef'), terminal.writeNow('e')]).toEqual([4, 'EAGAIN']);
    const write = terminal.write('efghijk');
    expect([terminal.sent(), write.outcome]).toEqual(['abcd', undefined]);
    expect([terminal.sent(), write.outcome]).toEqual(['efgh', 7]);
    const interrupted = terminal.write('lmn');
    interrupted.interrupt();
    expect([terminal.sent(), interrupted.outcome]).toEqual(['ijkl', 1]);
  });

  test('never splits a CR LF', () => {
    const terminal = new Terminal('', { capacity: 3 });
    expect([terminal.write('ab\n', O_NONBLOCK).outcome, terminal.sent()]).toEqual([2, 'ab']);
  });

  test('poll says writable below 256 queued bytes', () => {
    const terminal = new Terminal('raw', { capacity: 4096 });
    terminal.write(x(255));
    expect(terminal.writable).toBe(true);
    terminal.write('x');
    expect([terminal.writable, terminal.writeNow('x')]).toEqual([false, 1]);
  });

  test('an echo that found no room goes out before the next write', () => {
    const terminal = new Terminal('', { capacity: 2 });
    terminal.type('abc');
    expect(terminal.sent()).toBe('ab');
    terminal.write('!');
    expect(terminal.sent()).toBe('c!');
  });
});

describe('throttling', () => {
  test('starts with under 128 bytes of room, and ends with 128 left to read', () => {
    const terminal = new Terminal('raw');
    terminal.type(x(3967));
    expect(terminal.flow).toEqual([]);
    terminal.type('x');
    terminal.readNow(3968 - 129);
    expect(terminal.flow).toEqual(['throttle']);
    terminal.readNow(1);
    expect(terminal.flow).toEqual(['throttle', 'unthrottle']);
  });

  test('starts sooner under PARMRK, where a byte may become three', () => {
    const terminal = new Terminal('raw parmrk');
    terminal.type(x(3711));
    expect(terminal.flow).toEqual([]);
    terminal.type('x');
    expect(terminal.flow).toEqual(['throttle']);
  });

  test('never holds back the end of a line', () => {
    const terminal = new Terminal('-echo');
    terminal.type(x(4090));
    expect(terminal.flow).toEqual([]);
    terminal.type('\n');
    expect(terminal.flow).toEqual(['throttle']);
  });

  test.for([
    ['a flush', (terminal) => terminal.ioctl('TCFLSH', TCIFLUSH)],
    ['^C', (terminal) => terminal.type('\x03')],
  ])('ends with %s', ([, empty]) => {
    const terminal = new Terminal('raw isig');
    terminal.type(x(4000));
    empty(terminal);
    expect(terminal.flow).toEqual(['throttle', 'unthrottle']);
  });
});

describe('XON and XOFF', () => {
  test.for([
    ['XON', '', (terminal) => terminal.type(XON)],
    ['any byte under IXANY', 'ixany', (terminal) => terminal.type('a')],
    ['^C', 'isig', (terminal) => terminal.type('\x03')],
    ['clearing IXON', '', (terminal) => terminal.stty('-ixon')],
  ])('output that XOFF holds goes on with %s', ([, settings, restart]) => {
    const terminal = new Terminal(`raw ixon ${settings}`);
    terminal.type(XOFF);
    const write = terminal.write('held');
    expect([terminal.sent(), terminal.reads()]).toEqual(['', []]);
    restart(terminal);
    expect([terminal.sent(), write.outcome]).toEqual(['held', 4]);
  });

  test('only TCOON undoes TCOOFF', () => {
    const terminal = new Terminal('raw ixon ixany');
    terminal.ioctl('TCXONC', TCOOFF);
    terminal.type(`${XON}a`);
    expect(terminal.flow).toEqual(['stop']);
    terminal.ioctl('TCXONC', TCOON);
    expect(terminal.flow).toEqual(['stop', 'start']);
  });

  test('behind a full buffer they are obeyed at once, and only once', () => {
    const terminal = new Terminal('raw ixon');
    terminal.type(`${x(5000)}${XOFF}a${XON}b`);
    expect(terminal.flow).toEqual(['throttle', 'stop', 'start']);
    expect(terminal.reads().join('')).toBe(`${x(5000)}ab`);
    expect(terminal.flow.filter((call) => call.startsWith('st'))).toEqual(['stop', 'start']);
  });

  test('they still work while the last close drains', () => {
    const terminal = new Terminal('raw ixon', { capacity: 10 });
    terminal.write('last');
    terminal.type(XOFF);
    const close = terminal.close();
    terminal.type(`ab${XON}`);
    expect([terminal.flow, terminal.port.discarded.input]).toEqual([['stop', 'start'], 2]);
    expect([terminal.sent(), close.outcome]).toEqual(['last', 'closed']);
  });
});
