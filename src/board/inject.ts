/** The faults that `ttyfs inject` makes, one row each. All act on what a port receives. */
import { quoted, TtyfsError } from '../base/errors.js';
import { WordedError } from '../base/words.js';
import type { Connector } from '../hardware/connector.js';
import type { Disturbances } from '../hardware/disturbances.js';
import type { ByteFault } from '../hardware/line-event.js';
import type { FaultOptions, ForciblePin } from './fault-shape.js';

const MAX_COUNT = 1_000_000_000;
const MAX_SEED = 2 ** 32 - 1;
const MAX_WAITING_ORDERS = 1024;
const FORCIBLE_PINS: readonly ForciblePin[] = ['cts', 'dsr', 'dcd'];
const PIN_LEVELS = new Map(Object.entries({ on: true, off: false, auto: undefined }));

interface Target {
  readonly connector: Connector;
  readonly disturbances: Disturbances;
}

interface Row {
  /** How the value after `=` is written, if there is one. */
  readonly value?: string;
  readonly option?: keyof FaultOptions;
  /** Refuses before it changes anything. */
  apply(target: Target, order: Required<FaultOptions> & { value: string }): void;
}

const byteFault = (fault: ByteFault): Row => ({
  option: 'count',
  apply({ connector }, { count }) {
    const { faults } = connector.receiver;
    if (faults.waiting.length >= MAX_WAITING_ORDERS) {
      const cure = "send the port some bytes, or inject 'clear'";
      throw new TtyfsError(`${MAX_WAITING_ORDERS} faults are waiting for their bytes; ${cure}`);
    }
    faults.add(fault, count);
  },
});

const forcedPin = (pin: ForciblePin): Row => ({
  value: [...PIN_LEVELS.keys()].join('|'),
  apply({ connector }, { value }) {
    if (!PIN_LEVELS.has(value)) {
      throw new TtyfsError(`${pin} cannot be ${quoted(value)}; give on, off or auto`);
    }
    connector.force(pin, PIN_LEVELS.get(value));
  },
});

const FAULTS = new Map<string, Row>([
  ...(['parity', 'frame', 'overrun', 'drop'] as const).map((f) => [f, byteFault(f)] as const),
  ['break', { option: 'count', apply: (to, { count }) => to.disturbances.breaks.add(count) }],
  ['ring', { option: 'count', apply: (to, { count }) => to.disturbances.rings.add(count) }],
  ...FORCIBLE_PINS.map((pin) => [pin, forcedPin(pin)] as const),
  [
    'noise',
    {
      value: 'RATE',
      option: 'seed',
      apply({ connector }, { value, seed }) {
        if (!/^(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value) || Number(value) > 1) {
          const valid = 'the share of bits to flip, from 0 to 1, such as 0.001';
          throw new TtyfsError(`noise cannot be ${quoted(value)}; give ${valid}`);
        }
        connector.receiver.faults.setNoise(Number(value), seed);
      },
    },
  ],
  [
    'clear',
    {
      apply({ connector, disturbances }) {
        connector.receiver.faults.clear();
        disturbances.breaks.clear();
        disturbances.rings.clear();
        for (const pin of FORCIBLE_PINS) connector.force(pin, undefined);
      },
    },
  ],
]);

const formOf = ([name, { value }]: [string, Row]): string => (value ? `${name}=${value}` : name);

function checkOption(option: keyof FaultOptions, given: number, min: number, max: number): void {
  if (Number.isInteger(given) && given >= min && given <= max) return;
  const valid = `a whole number from ${min} to ${max}`;
  throw new WordedError(
    (words) => `${words.option(option)} ${quoted(String(given))} is out of range; give ${valid}`,
  );
}

/** Call it inside the gate. Throws `TtyfsError`, having changed nothing. */
export function inject(target: Target, fault: string, options: FaultOptions = {}): void {
  const [name, value] = fault.split(/=(.*)/s) as [string, string?];
  const row = FAULTS.get(name);
  if (!row || (row.value === undefined) !== (value === undefined)) {
    const valid = row ? formOf([name, row]) : [...FAULTS].map(formOf).join(', ');
    throw new TtyfsError(`${quoted(fault)} is not a fault; give ${row ? '' : 'one of '}${valid}`);
  }
  for (const option of ['count', 'seed'] as const) {
    if (options[option] === undefined || option === row.option) continue;
    const takers = [...FAULTS].filter(([, other]) => other.option === option).map(formOf);
    throw new WordedError(
      (words) =>
        `${name} does not take ${words.option(option)}; that goes with ${takers.join(', ')}`,
    );
  }
  const { count = 1, seed = Math.floor(Math.random() * MAX_SEED) } = options;
  checkOption('count', count, 1, MAX_COUNT);
  checkOption('seed', seed, 0, MAX_SEED);
  target.connector.settle();
  row.apply(target, { value: value ?? '', count, seed });
}
