/** `ttyfs wire`: plugs a cable into a port of a running board. */
import type { Command } from 'commander';
import { type CableDescription, isPortName, parseCable } from '../../board/description.js';
import { barePath } from '../../far-ends/index.js';
import { addDirOption, addFarEndsHelp, givenDir } from '../options.js';
import { clientOf } from './connect.js';
import { type NamedPort, namedPort, portAtPath } from './port-path.js';

/** The far ends that are not ports, whatever files there are: `loop`, and any KIND:ARGUMENT. */
const NOT_A_PORT = /^(loop$|[^/]*:)/;

/** A path may have an = of its own, so the cable's is the first that follows a port. */
function splitCable(text: string): CableDescription {
  const plain = parseCable(text);
  if (isPortName(plain.port)) return plain;
  const splits = [...text.matchAll(/=(?=.)/gs)].map(({ index }) => ({
    port: text.slice(0, index),
    far: text.slice(index + 1),
  }));
  return splits.find(({ port }) => portAtPath(port)) ?? plain;
}

function namedFar(text: string): NamedPort {
  if (NOT_A_PORT.test(text)) return { name: text };
  if (text.includes('/') && !portAtPath(text)) throw barePath(text);
  return namedPort(text);
}

export function define(command: Command): void {
  addFarEndsHelp(addDirOption(command))
    .argument('<PORT=FAR>', 'a port and its far end, such as ttyS3=loop; a port may be a path')
    .action(async (text: string) => {
      const cable = splitCable(text);
      const port = namedPort(cable.port);
      const far = namedFar(cable.far);
      await (await clientOf(givenDir(command), [port, far])).wire(port.name, far.name);
    });
}
