/** The table of commands. Only the file of the one that is asked for gets loaded. */
import type { Command } from 'commander';

/**
 * A command's file. `define` adds its arguments, options and action. An action refuses by throwing
 * `TtyfsError`, and gives any other status through `process.exitCode`.
 */
export interface CommandModule {
  define(command: Command): void;
}

type Row = [name: string, synopsis: string, summary: string, load: () => Promise<CommandModule>];

// prettier-ignore
export const COMMANDS: readonly Row[] = [
  // Starting and ending a board.
  ['mount', '[DIR] [options]', 'serve the ports as DIR/ttyS0 and up', () => import('./mount.js')],
  ['unmount', '[DIR]', 'let closed ports drain, and end the server', () => import('./unmount.js')],

  // Running a program against one.
  ['run', '[options] -- COMMAND...', 'run a command with ports of its own in $TTYFS_DIR', () => import('./run.js')],
  ['doctor', '', 'try what ttyfs needs of this machine, and say how to get what is missing', () => import('./doctor.js')],

  // Working on a board that runs.
  ['status', '[DIR] [--json]', "show each port's settings, cable, pins and counters", () => import('./live/status.js')],
  ['sniff', 'PORT [options]', "watch or record a port's line", () => import('./live/sniff.js')],
  ['inject', 'PORT FAULT', 'make a fault on what a port receives', () => import('./live/inject.js')],
  ['wire', 'PORT=FAR', 'plug a cable into a port', () => import('./live/wire.js')],
  ['unwire', 'PORT', "pull out a port's cable", () => import('./live/port.js')],
  ['probe', 'PORT', 'add a port, or bring a removed one back', () => import('./live/port.js')],
  ['remove', 'PORT', 'take a port away, which hangs up whoever has it open', () => import('./live/port.js')],
  ['suspend', 'PORT', 'power a port down, keeping it open', () => import('./live/port.js')],
  ['resume', 'PORT', 'power a suspended port up again', () => import('./live/port.js')],

  // Looking at what was recorded.
  ['show', 'FILE [options]', 'print a recording, or draw it', () => import('./show.js')],
];
