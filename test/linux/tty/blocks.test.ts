/** Runs of bytes are copied whole. Nothing may tell that from handling them one at a time. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as L from '../../../src/linux/tty/tty_ldisc_ops.js';
import { settings, text } from './arbitraries.js';
import { Terminal } from './terminal.js';

const RUNS = { seed: 1, numRuns: 150 };
const ERRORS = [L.TTY_BREAK, L.TTY_FRAME, L.TTY_PARITY, L.TTY_OVERRUN];

const mostlyRaw = fc.oneof(
  settings,
  settings.map((words) => `${words} raw`),
);
/** Some are long enough to wrap the read buffer, and to fill it. */
const run = fc.oneof(
  { weight: 5, arbitrary: text },
  {
    weight: 1,
    arbitrary: fc.tuple(text, fc.nat(200)).map(([unit, times]) => unit.repeat(times + 1)),
  },
);
const arrival = fc.array(
  fc.oneof(
    { weight: 4, arbitrary: run.map((chars) => [...chars].map((c) => [c.charCodeAt(0), 0])) },
    { weight: 1, arbitrary: fc.tuple(fc.nat(255), fc.constantFrom(...ERRORS)).map((bad) => [bad]) },
  ),
  { maxLength: 6 },
);

test('receiving in blocks gives the data, echo, signals and counts of single bytes', () => {
  const rounds = fc.array(fc.tuple(arrival, fc.integer({ min: 1, max: 3000 })), { maxLength: 4 });
  fc.assert(
    fc.property(mostlyRaw, fc.boolean(), rounds, (settings, realRaw, rounds) => {
      const play = (deliver) => {
        const terminal = new Terminal(`${settings} min=1`, { capacity: 1e6, realRaw });
        const shown = rounds.map(([runs, size]) => {
          deliver(terminal, runs.flat());
          return [terminal.fionread, terminal.readNow(size), terminal.sent(), terminal.tty.stopped];
        });
        return [shown, terminal.reads(), terminal.signals, terminal.port.discarded];
      };
      const inBlocks = play((terminal, bytes) => terminal.receive(...bytes));
      const singly = play((terminal, bytes) => bytes.forEach((byte) => terminal.receive(byte)));
      expect(inBlocks).toEqual(singly);
    }),
    RUNS,
  );
});

test('one large raw read gives what reads of one byte give', () => {
  fc.assert(
    fc.property(fc.array(run, { maxLength: 8 }), fc.nat(4095), (runs, offset) => {
      const typed = 'x'.repeat(offset) + runs.join('');
      for (const size of [1, 65536]) {
        const terminal = new Terminal('raw', { realRaw: true });
        terminal.type(typed);
        const first = offset > 0 ? terminal.readNow(offset) : '';
        expect(first + terminal.reads(size).join('')).toBe(typed);
      }
    }),
    RUNS,
  );
});

test('writing in blocks, to a driver of any size, sends what single bytes send', () => {
  const capacity = fc.integer({ min: 8, max: 4096 });
  fc.assert(
    fc.property(
      mostlyRaw,
      fc.array(run, { maxLength: 4 }),
      capacity,
      (settings, runs, capacity) => {
        const written = `${runs.join('')}\t.`;
        const singly = new Terminal(settings);
        for (const char of written) singly.write(char);

        const inBlocks = new Terminal(settings, { capacity });
        const write = inBlocks.write(written);
        let sent = '';
        while (write.outcome === undefined) sent += inBlocks.sent();
        expect([write.outcome, sent + inBlocks.sent()]).toEqual([written.length, singly.sent()]);
      },
    ),
    RUNS,
  );
});
