/** Any event that a recording may hold, for property tests. */
import fc from 'fast-check';

const plain = { noNullPrototype: true };
const on = fc.boolean();
const direction = fc.constantFrom('tx', 'rx');
const bytes = fc.uint8Array({ minLength: 1 });
const settings = fc.record(
  {
    baud: fc.double({ min: 0.5, max: 1e8, noNaN: true }),
    dataBits: fc.integer({ min: 5, max: 8 }),
    parity: fc.constantFrom('none', 'even', 'odd', 'mark', 'space'),
    stopBits: fc.constantFrom(1, 1.5, 2),
  },
  plain,
);
const event = (type: string, fields: object) =>
  fc.record({ timeNs: fc.integer({ min: 1000 }), type: fc.constant(type), ...fields }, plain);
export const anyEvent = fc.oneof(
  event('data', { direction, startNs: fc.nat(1000), bytes }),
  event('data', { direction, startNs: fc.nat(1000), bytes, settings }),
  event('received', { bytes, errors: fc.subarray(['parity', 'frame', 'break', 'overrun']) }),
  event('lost', { cause: fc.string({ unit: 'grapheme' }), count: fc.nat() }),
  event('break', { direction, on }),
  event('pins', { pins: fc.record({ dtr: on, rts: on, cts: on, dsr: on, dcd: on, ri: on }) }),
  event('settings', { settings }),
  event('power', { on }),
  event('gap', { missedEvents: fc.nat(), missedBytes: fc.nat() }),
  event('end', {}),
);
