/** `mount`: starts a server in a child process, and gives the board that it serves. */
import { tryLoadAddon } from '../../native/addon.js';
import { ControlClient } from '../../server/control/client.js';
import { checkOptions, refusal } from '../arguments.js';
import { BOARD_OPTIONS, planBoard } from '../plan.js';
import type { MountedBoard, MountOptions } from './api.js';
import { ServedBoard } from './board.js';
import { ServerProcess } from './server-process.js';

const MOUNT_OPTIONS = {
  ...BOARD_OPTIONS,
  dir: ['string'],
  speed: ['number', 'string'],
  transport: ['string'],
};

/**
 * Resolves once the ports can be opened. The board is served by a child process, which unmounts it
 * and ends if this process does. Rejects with `TtyfsError`, leaving nothing behind.
 */
export async function mount(options: MountOptions = {}): Promise<MountedBoard> {
  const { dir, ...rest } = checkOptions(options, MOUNT_OPTIONS);
  if (dir === '' || dir?.includes('\0')) throw refusal('dir', dir, "a folder's path");
  const { devices, ...plan } = await planBoard(rest);
  // An ioctl's argument is in this process's memory, and Yama lets no child into its parent's. It
  // keeps one exception for a process, so naming a server would shut out those of other boards.
  if (plan.transport === 'direct') tryLoadAddon()?.allowPtraceBy(process.pid);

  const server = new ServerProcess({ ...plan, dir });
  let board: MountedBoard | undefined;
  try {
    const path = await server.ready;
    board = new ServedBoard(path, server, await ControlClient.find(path));
    for (const { port, device } of devices) await board.wire(port, device);
    return board;
  } catch (error) {
    await (board?.unmount() ?? server.stop()).catch(() => undefined);
    throw error;
  }
}
