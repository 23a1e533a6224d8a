/** `ttyfs status`: the board as it is now, for a person or as JSON. */
import type { Command } from 'commander';
import { printable } from '../../base/errors.js';
import type { BoardStatus, CableStatus, PortStatus } from '../../board/status-shape.js';
import { describeSettings } from '../../hardware/line-format.js';
import { PIN_NAMES } from '../../recording/events.js';
import { addDirOption, givenDir, LIVE_DIR_HELP } from '../options.js';
import { clientOf } from './connect.js';

const LOSSES: Record<keyof PortStatus['lost'], string> = {
  unheard: 'sent with nothing listening',
  closed: 'arrived while closed',
  dropped: 'dropped by a fault',
  overrun: 'overran the FIFO',
  bufferFull: 'found the buffer full',
  inputDiscarded: 'discarded unread',
  outputDiscarded: 'discarded unsent',
};

/** Such as "3 frame, 1 parity": the counts that are not zero. */
function tally(counts: Record<string, number>, words: Record<string, string> = {}): string {
  const some = Object.entries(counts).filter(([, count]) => count > 0);
  return some.map(([key, count]) => `${count} ${words[key] ?? key}`).join(', ');
}

function heading({ name, state, settings }: PortStatus): string {
  if (!settings) return `${name}  ${state}`;
  const { baud, actualBaud, flow, raw } = settings;
  const parts = [
    describeSettings(settings),
    Math.round(actualBaud) !== baud && `really ${Math.round(actualBaud)} baud`,
    raw ? 'raw' : 'cooked',
    flow !== 'none' && flow,
    state !== 'present' && state,
  ];
  return `${name}  ${parts.filter(Boolean).join(', ')}`;
}

function mismatchText({ far, settings, differences }: CableStatus['mismatches'][number]): string {
  return `${far} is at ${describeSettings(settings)} (${differences.join(', ')}); set both alike`;
}

function usbText(usb: NonNullable<PortStatus['usb']>): string {
  const { name, vendorId, productId, manufacturer, product, serial } = usb;
  return [`${name},`, `${vendorId}:${productId}`, manufacturer, product, serial]
    .filter(Boolean)
    .join(' ');
}

function faultsText({ waiting, noise, forced }: PortStatus['faults']): string {
  return [
    ...waiting.map(({ fault, count }) => `${fault} on ${count} more`),
    ...(noise ? [`noise=${noise.rate} with seed ${noise.seed}`] : []),
    ...Object.entries(forced).map(([pin, on]) => `${pin}=${on ? 'on' : 'off'}`),
  ].join(', ');
}

function portText(port: PortStatus): string {
  const { device, usb, cable, failedCable, pins, openers, bytes, errors, queued, lost, faults } =
    port;
  const opened = openers.map(({ pid, command }) => `${command ?? 'process'} (${pid})`);
  const rows = [
    ['device', device ?? ''],
    ['usb', usb ? usbText(usb) : ''],
    ['cable', cable ? cable.far + (cable.state ? ` (${cable.state})` : '') : 'none'],
    ['FAILED', failedCable ? `${failedCable.far} is unplugged: ${failedCable.reason}` : ''],
    ...(cable?.mismatches ?? []).map((mismatch) => ['MISMATCH', mismatchText(mismatch)]),
    ['pins on', PIN_NAMES.filter((pin) => pins[pin]).join(' ') || 'none'],
    ['open by', opened.join(', ') || 'nobody'],
    ['bytes', `${bytes.sent} sent, ${bytes.received} received`],
    ['queued', tally({ ...queued }, { input: 'unread', output: 'unsent' })],
    ['errors', tally({ ...errors })],
    ['lost', tally({ ...lost }, LOSSES)],
    ['faults', faultsText(faults)],
  ];
  const lines = rows.flatMap(([label, text]) => (text ? [`  ${label.padEnd(9)} ${text}`] : []));
  return [heading(port), ...lines].map((line) => `${printable(line)}\n`).join('');
}

function boardText({ ports, speed }: BoardStatus): string {
  const pace =
    speed === 'max' ? 'bytes take no time' : `the line runs ${speed} times as fast as real time`;
  return [...ports.map(portText), ...(speed === 1 ? [] : [`speed ${speed}: ${pace}\n`])].join('\n');
}

/** JSON leaves some control characters as they are, and this may be read on a terminal. */
function jsonText(value: unknown): string {
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value, undefined, 2).replace(/[\x7f-\x9f]/g, escape)}\n`;
}

export function define(command: Command): void {
  addDirOption(command)
    .argument('[DIR]', LIVE_DIR_HELP)
    .option('--json', 'print everything as JSON, for scripts')
    .action(async (dir: string | undefined, { json }: { json?: boolean }) => {
      const status = await (await clientOf(givenDir(command, dir))).status();
      process.stdout.write(json ? jsonText(status) : boardText(status));
    });
}
