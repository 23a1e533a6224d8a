/** `ttyfs doctor`. */
import type { Command } from 'commander';
import { printable } from '../base/errors.js';
import { CHECK_NAMES, examine } from '../run/doctor.js';
import { EXIT } from './exit.js';

export function define(command: Command): void {
  const width = Math.max(...CHECK_NAMES.map((name) => name.length));
  command
    .addHelpText(
      'after',
      '\nThe status is 1 if a check has FAILED. A warning concerns only some uses.',
    )
    .action(async () => {
      for await (const { name, result, text } of examine()) {
        console.log(`${result.padEnd(7)}  ${name.padEnd(width)}  ${printable(text)}`);
        if (result === 'FAILED') process.exitCode = EXIT.refused;
      }
    });
}
