#!/usr/bin/env node
/** The `ttyfs` program: it picks a command from the table, and turns a failure into one line. */
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { printable, TtyfsError } from '../base/errors.js';
import { COMMAND_WORDS, speak } from '../base/words.js';
import { createLog } from '../host/log.js';
import { surviveLostOutput } from '../host/stdio.js';
import { COMMANDS } from './commands.js';
import { EXIT } from './exit.js';
import { adviceFor } from './guesses.js';

function readVersion(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** Commander's complaint on one line, with where to look. */
function usageLine({ message }: CommanderError, command: string | undefined): string {
  const advice = adviceFor(message);
  if (advice) return advice;
  const cause = message
    .replace(/^error: /, '')
    .replace(/\n\(Did you mean (.*)\)$/, ' (did you mean $1)')
    .replace(/\.$/, '');
  return `${cause}; see 'ttyfs ${command ? `${command} ` : ''}--help'`;
}

function fail(line: string, status: number): void {
  console.error(`ttyfs: ${printable(line)}`);
  process.exitCode = status;
}

async function main(args: string[]): Promise<void> {
  const version = readVersion();
  const program = new Command('ttyfs')
    .description('Serial ports for Linux with no hardware and no kernel module.')
    .version(version)
    .enablePositionalOptions()
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  const chosen = COMMANDS.find(([name]) => name === args[args[0] === 'help' ? 1 : 0]);
  for (const row of COMMANDS) {
    const [name, synopsis, summary, load] = row;
    const command = program.command(name).usage(synopsis).description(summary);
    if (row === chosen) (await load()).define(command.version(version));
  }
  program.configureHelp({ subcommandTerm: (command) => `${command.name()} ${command.usage()}` });

  // This opens descriptors, so it comes after `define`, where `run` notes the caller's.
  surviveLostOutput();

  try {
    // `help` for a command that does not exist is answered like that command.
    const unknownTopic = args[0] === 'help' && args.length > 1 && !chosen;
    await program.parseAsync(unknownTopic ? args.slice(1) : args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return;
    if (error.code === 'commander.help') process.exitCode = EXIT.usage;
    else fail(usageLine(error, chosen?.[0]), EXIT.usage);
  }
}

function report(error: unknown): void {
  if (error instanceof TtyfsError) return fail(error.message, EXIT.refused);
  createLog().bug('the command', error);
  process.exitCode = EXIT.bug;
}

/** Node would exit with 0 if it ran out of work in the middle of a command. */
function stranded(): void {
  report(new Error('it waits for something that cannot happen'));
}

speak(COMMAND_WORDS);
process.once('beforeExit', stranded);
void main(process.argv.slice(2))
  .catch(report)
  .finally(() => process.off('beforeExit', stranded));
