/** What `ttyfs mount` prints once it is ready: the nodes, their wiring and one line to try. */
import { join } from 'node:path';
import { printable } from '../base/errors.js';
import type { Slot } from '../board/slot.js';
import type { Server } from '../server/server.js';

/** `text` as one word of a shell command. */
export function shellWord(text: string): string {
  if (/^[\w@%+=:,./-]+$/.test(text)) return text;
  if (printable(text) === text) return `'${text.replaceAll("'", "'\\''")}'`;
  const bytes = [...Buffer.from(text)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`);
  return `$'${bytes.join('')}'`;
}

function wiring({ cable }: Slot): string {
  if (!cable) return 'no cable';
  if (cable.other) return `null modem to ${cable.other.name}`;
  if (cable.far === 'loop') return 'loopback plug';
  return printable(cable.farEnd ? `${cable.far} (${cable.farEnd.state()})` : cable.far);
}

function lineToTry(slots: Slot[], node: (slot: Slot) => string): string {
  const paired =
    slots.find(({ cable }) => cable?.other) ?? slots.find(({ cable }) => cable?.far === 'loop');
  if (!paired) return `echo hello > ${node(slots.find(({ cable }) => cable) ?? slots[0])}`;
  // The reader is opened first, since bytes that reach a closed port are lost.
  return `(echo hello > ${node(paired)}; sed 1q) < ${node(paired.cable?.other ?? paired)}`;
}

export function banner({ board, dir }: Server): string {
  const slots = board.slots();
  const node = (slot: Slot): string => shellWord(join(dir, slot.name));
  const width = Math.max(...slots.map((slot) => node(slot).length));
  const example =
    slots.length > 0 ? lineToTry(slots, node) : `ttyfs probe ttyS0 --dir ${shellWord(dir)}`;
  return [
    ...slots.map((slot) => `${node(slot).padEnd(width)}  ${wiring(slot)}`),
    `Try: ${example}`,
  ].join('\n');
}
