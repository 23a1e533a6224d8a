/** What `ttyfs mount` prints once it is ready: the nodes, what this machine lacks, and what to try. */
import { join } from 'node:path';
import { printable } from '../base/errors.js';
import { shellWord } from '../base/shell.js';
import { portName } from '../board/description.js';
import type { Slot } from '../board/slot.js';
import { activateCommand } from '../host/activate.js';
import type { Server } from '../server/server.js';

function wiring({ cable }: Slot): string {
  if (!cable) return 'no cable';
  if (cable.other) return `null modem to ${cable.other.name}`;
  if (cable.far === 'loop') return 'loopback plug';
  return printable(cable.farEnd ? `${cable.far} (${cable.farEnd.state()})` : cable.far);
}

function adapter({ usb, appearance }: Slot): string {
  return usb ? `; USB adapter ${usb.vendorId}:${usb.productId}, ${appearance?.name}` : '';
}

/** The port that gets what `slot` sends, if that is one of the board's. */
function listenerOf(slot: Slot, slots: Slot[]): Slot | undefined {
  const { far, other, bus } = slot.cable ?? {};
  if (bus !== undefined) return slots.find((each) => each !== slot && each.cable?.bus === bus);
  return far === 'loop' ? slot : other;
}

/** A command that shows something with this wiring, plugging in what it lacks. */
function lineToTry(slots: Slot[], dir: string): string {
  const node = (name: string): string => shellWord(join(dir, name));
  // The reader is opened first, since bytes that reach a closed port are lost.
  const hello = (from: string, to: string): string =>
    `(echo hello > ${node(from)}; sed 1q) < ${node(to)}`;

  const outside = slots.find(({ cable }) => cable?.farEnd);
  if (outside) return `minicom -b ${outside.description.settings.baud} -D ${node(outside.name)}`;
  for (const slot of slots) {
    const listener = listenerOf(slot, slots);
    if (listener) return hello(slot.name, listener.name);
  }
  const free = slots.find(({ cable }) => !cable)?.name;
  const port = free ?? portName((slots.at(-1)?.line ?? -1) + 1);
  const probe = free ? '' : `ttyfs probe ${port} && `;
  return `${probe}ttyfs wire ${port}=loop && ${hello(port, port)}`;
}

export function banner({ board, dir, limits }: Server): string {
  const slots = board.slots();
  const node = ({ name, appearance }: Slot): string =>
    [shellWord(join(dir, name)), appearance?.hostPath].filter(Boolean).join(' -> ');
  const width = Math.max(...slots.map((slot) => node(slot).length));
  return [
    ...slots.map((slot) => `${node(slot).padEnd(width)}  ${wiring(slot)}${adapter(slot)}`),
    ...Object.values(limits).flatMap((limit) => (limit ? `Warning: ${limit}` : [])),
    `In another terminal: ${activateCommand(dir)}`,
    `Try: ${lineToTry(slots, dir)}`,
  ].join('\n');
}
