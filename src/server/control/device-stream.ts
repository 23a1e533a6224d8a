/** Makes a control connection the far end of a cable, with the client as the device. */
import type { Socket } from 'node:net';
import { TtyfsError } from '../../base/errors.js';
import type { Board } from '../../board/board.js';
import type { Slot } from '../../board/slot.js';
import type { FarEnd, FarEndContext } from '../../far-ends/far-end.js';
import { OWN_DEVICE, streamFarEnd } from '../../far-ends/plumbing/device/board-side.js';
import type { Stream } from './protocol.js';

const starts = new WeakMap<Slot, Promise<void>>();

/** Resolves once the port is claimed. The device's protocol begins behind the reply. */
export function plugDevice(board: Board, port: string, socket: Socket): Promise<Stream> {
  return new Promise((resolve, reject) => {
    const plan = streamFarEnd(OWN_DEVICE, socket);
    async function open(context: FarEndContext): Promise<FarEnd> {
      await new Promise<void>((start) => resolve({ start, finish: () => void socket.end() }));
      starts.set(board.slot(port), wired);
      return plan.open(context);
    }
    const wired = board.wire(port, { ...plan, open });
    wired.catch(reject);
  });
}

export async function deviceStarted(slot: Slot): Promise<void> {
  const start = starts.get(slot);
  if (!start) throw new TtyfsError(`${slot.name} was offered no device; wire one first`);
  await start;
}
