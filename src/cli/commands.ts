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

  // Running a program against one.

  // Working on a board that runs.
];
