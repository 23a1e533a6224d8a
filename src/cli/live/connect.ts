/** What the commands for a running board share. */
import type { Command } from 'commander';
import { quoted, TtyfsError } from '../../base/errors.js';
import { findMount } from '../../fuse/mount-point.js';
import { invokingOwner } from '../../host/owner.js';
import { ControlClient } from '../../server/control/client.js';
import { realFolder } from '../../server/mount-folder.js';
import { givenDir, mountDir } from '../options.js';
import { chooseMount } from './choose-mount.js';
import { type NamedPort, namedPort } from './port-path.js';

export const PORT_HELP = "a port's name, such as ttyS0, or the path of its node";

/** The client of the mount that the ports' paths and `given` agree on, else of the default one. */
export async function clientOf(
  given: string | undefined,
  ports: NamedPort[] = [],
): Promise<ControlClient> {
  const mounts = ports.flatMap(({ mount }) => mount ?? []);
  if (mounts.length === 0) return ControlClient.find(await chooseMount(given));

  const [{ dir, device }] = mounts;
  const other = mounts.find((mount) => mount.device !== device);
  if (other) {
    throw new TtyfsError(
      `${quoted(dir)} and ${quoted(other.dir)} are different mounts; join them with tcp-listen: and tcp:`,
    );
  }
  if (given !== undefined) {
    if (findMount(realFolder(mountDir(given), invokingOwner()))?.device !== device) {
      throw new TtyfsError(`the port is in ${quoted(dir)}, not ${quoted(given)}; leave --dir out`);
    }
  }
  return ControlClient.find(dir);
}

/** The name of the port that `text` stands for, and the client of its mount. */
export async function reachPort(
  command: Command,
  text: string,
): Promise<{ client: ControlClient; name: string }> {
  const port = namedPort(text);
  return { client: await clientOf(givenDir(command), [port]), name: port.name };
}
