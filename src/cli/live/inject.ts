/** `ttyfs inject`: makes a fault on what a port receives. */
import type { Command } from 'commander';
import type { FaultOptions } from '../../board/fault-shape.js';
import { addDirOption, numberParser } from '../options.js';
import { PORT_HELP, reachPort } from './connect.js';

const FAULTS_HELP = `
FAULT is one of:
  parity, frame               the next byte that PORT receives has that error
  overrun                     it is lost, and the UART reports an overrun
  drop                        it is lost, and nothing reports that
  break, ring                 a break arrives, or RI pulses, now
  cts|dsr|dcd=on|off|auto     hold a pin, or give it back to the cable
  noise=RATE                  flip this share of the bits, from 0 (off) to 1
  clear                       undo all of these`;

export function define(command: Command): void {
  addDirOption(command)
    .argument('<PORT>', PORT_HELP)
    .argument('<FAULT>', 'see below')
    .option('--count <N>', 'so many bytes, breaks or rings (default: 1)', numberParser('--count'))
    .option('--seed <N>', 'make the noise repeat (default: a random one)', numberParser('--seed'))
    .addHelpText('after', FAULTS_HELP)
    .action(async (port: string, fault: string, options: FaultOptions) => {
      const { client, name } = await reachPort(command, port);
      await client.inject(name, fault, options);
    });
}
