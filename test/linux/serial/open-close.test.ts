import { describe, expect, test } from 'vitest';
import * as I from '../../../src/abi/ioctls.js';
import * as T from '../../../src/abi/termios.js';
import { createBench, MS, openPair, SECOND, USER } from '../../support/bench.js';

const INPUTS = I.TIOCM_CTS | I.TIOCM_DSR | I.TIOCM_CAR;
const NO_CLOCAL = { clear: { c_cflag: T.CLOCAL } };

describe.each([1, 'max'])('at speed %s', (speed) => {
  test('only the last close drains and drops the lines', async () => {
    const { a, b, open, now, settle } = await openPair({ speed });
    const second = open('ttyS0');
    a.write(Buffer.alloc(960, 'x'));
    a.close();
    expect([now(), b.getInt(I.TIOCMGET) & INPUTS]).toEqual([0, INPUTS]);
    second.close();
    expect(now() / SECOND).toBeCloseTo(1, 3);
    expect(b.getInt(I.TIOCMGET) & INPUTS).toBe(0);
    settle();
    expect(b.readAvailable()).toHaveLength(960);
  });

  test('without HUPCL the lines stay up, and settings outlast the close', async () => {
    const { a, b, open } = await openPair({ speed });
    a.stty({ baud: 2400, clear: { c_cflag: T.HUPCL } });
    a.close();
    expect(b.getInt(I.TIOCMGET) & INPUTS).toBe(INPUTS);
    expect(open('ttyS0').termios().c_ospeed).toBe(2400);
  });

  test('a close that flow control holds gives up after closing_wait', async () => {
    const { a, b, now, board } = await openPair({ speed });
    a.stty({ set: { c_cflag: T.CRTSCTS } });
    b.setInt(I.TIOCMBIC, I.TIOCM_RTS);
    a.write('stuck');
    a.close();
    expect(now()).toBe(30 * SECOND);
    expect(board.driver.state[0].port.discarded.output).toBe(5);
  });

  test('bytes sent to a closed port are lost, counted and explained once', async () => {
    const { open, board, log, settle } = await createBench({ speed });
    const a = open('ttyS0');
    expect(a.write('hello')).toBe(5);
    a.ioctl(I.TCSBRK, 1);
    const b = open('ttyS1');
    settle();
    expect(b.readAvailable()).toHaveLength(0);
    expect(board.slot('ttyS1').connector.receiver.missed).toBe(5);
    expect(log.lines.filter((line) => line.includes('nobody has it open'))).toHaveLength(1);
  });

  test('a write that cannot wait is partial, then EAGAIN; a signal keeps the count', async () => {
    const { open, a, b } = await openPair({ speed });
    a.ioctl(I.TCXONC, I.TCOOFF);
    const blocked = a.startWrite(Buffer.alloc(5000));
    blocked.interrupt();
    expect(blocked.result).toBe(4096);
    expect(open('ttyS0', { nonblock: true }).write('x')).toBe('EAGAIN');
    for (const call of [a.startWrite('x'), b.startRead()]) {
      call.interrupt();
      expect(call.result).toBe('ERESTARTSYS');
    }
    a.ioctl(I.TCFLSH, I.TCOFLUSH);
    expect(open('ttyS0', { nonblock: true }).write(Buffer.alloc(5000))).toBe(4096);
  });

  test('losing the carrier hangs up the old descriptor, not the port', async () => {
    const { a, b, open } = await openPair({ speed });
    b.stty(NO_CLOCAL);
    const reading = b.startRead();
    a.setInt(I.TIOCMBIC, I.TIOCM_DTR);
    expect(reading.result).toHaveLength(0);
    const results = [b.read().length, b.write('x'), b.poll(), b.ioctl(I.TCGETS)];
    expect(results).toEqual([0, 'EIO', 0x15d, 'EIO']);
    const fresh = open('ttyS1', { nonblock: true });
    b.close();
    fresh.write('y');
    expect(a.read().toString()).toBe('y');
  });

  test('removal ends every kind of sleep, and a new probe does not revive the old file', async () => {
    const { a, b, open, board, settle, advance } = await openPair({ speed });
    const sleeps = [a.startWrite(Buffer.alloc(9000, 'x')), a.startIoctl(I.TIOCMIWAIT, I.TIOCM_RNG)];
    sleeps.push(a.startRead(), a.startIoctl(I.TCSBRK, 1), a.startIoctl(I.TCSBRK, 0));
    advance(10 * MS);
    board.remove('ttyS0');
    board.probe('ttyS0');
    const fresh = open('ttyS0');
    settle();
    expect(sleeps.map(({ done }) => done)).toEqual([true, true, true, true, true]);
    expect([sleeps[0].result, sleeps[1].result, a.write('x')]).toEqual([4096, 'EIO', 'EIO']);
    a.close();
    expect(b.icount().brk).toBe(0);
    b.readAvailable();
    fresh.write('new');
    expect(b.read().toString()).toBe('new');
  });

  test('a suspended port is dead on the line, and picks up where it was', async () => {
    const { a, b, board, settle } = await openPair({ speed });
    await board.suspend('ttyS0');
    expect(b.getInt(I.TIOCMGET) & INPUTS).toBe(0);
    expect(board.slot('ttyS0').device.resources.clk.enable_count).toBe(0);
    for (const end of [a, b]) end.stty({ baud: 19200 });
    a.write('queued');
    b.write('lost');
    settle();
    expect(b.readAvailable()).toHaveLength(0);
    board.resume('ttyS0');
    settle();
    expect([b.readAvailable().toString(), a.readAvailable().length]).toEqual(['queued', 0]);
    expect(b.getInt(I.TIOCMGET) & INPUTS).toBe(INPUTS);
  });

  test('a port opened while suspended starts at the resume', async () => {
    const { open, board } = await createBench({ speed });
    await board.suspend('ttyS2');
    const port = open('ttyS2');
    port.write('hi');
    board.resume('ttyS2');
    expect(port.read().toString()).toBe('hi');
  });
});

describe('an open without CLOCAL', () => {
  async function waiting() {
    const bench = await createBench();
    const setup = bench.open('ttyS1');
    setup.stty(NO_CLOCAL);
    setup.close();
    const opening = bench.startOpen('ttyS1');
    bench.advance(60 * SECOND);
    expect(opening.done).toBe(false);
    return { ...bench, opening };
  }

  test('waits for the carrier', async () => {
    const { open, opening } = await waiting();
    open('ttyS0').write('x');
    expect(opening.result.read().toString()).toBe('x');
  });

  test('can be interrupted, which closes the port again', async () => {
    const { opening, board } = await waiting();
    opening.interrupt();
    expect([opening.result, board.slot('ttyS1').connector.pins.dtr]).toEqual([
      'ERESTARTSYS',
      false,
    ]);
  });

  test("outlasts another's open and close, with DTR down for close_delay", async () => {
    const { open, opening, now, board } = await waiting();
    const startNs = now();
    open('ttyS1', { nonblock: true }).close();
    expect([now() - startNs, opening.done]).toEqual([500 * MS, false]);
    expect(board.slot('ttyS1').connector.pins.dtr).toBe(true);
    open('ttyS0');
    expect(opening.done).toBe(true);
  });

  test('fails when the port is removed', async () => {
    const { opening, board } = await waiting();
    board.remove('ttyS1');
    expect(opening.result).toBe('ENXIO');
  });
});

test('exclusive mode keeps users out until the last close', async () => {
  const { a, open } = await openPair();
  a.ioctl(I.TIOCEXCL);
  expect([a.getInt(I.TIOCGEXCL), open('ttyS0', { caller: USER })]).toEqual([1, 'EBUSY']);
  open('ttyS0').close();
  a.close();
  expect(open('ttyS0', { caller: USER }).getInt(I.TIOCGEXCL)).toBe(0);
});

test('a port whose interrupt is taken opens only for an administrator, and gives EIO', async () => {
  const { open, board } = await createBench();
  const { irq, clk } = board.slot('ttyS0').device.resources;
  irq.request_irq(() => {});
  expect(open('ttyS0', { caller: USER })).toBe('EBUSY');
  expect([open('ttyS0').write('x'), clk.enable_count]).toEqual(['EIO', 0]);
});
