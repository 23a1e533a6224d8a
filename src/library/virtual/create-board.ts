/** `createBoard`: boots the serial stack in this process, on a clock that no host time reaches. */
import { Board } from '../../board/board.js';
import { createLog } from '../../host/log.js';
import type { BoardOptions } from '../api.js';
import { checkOptions } from '../arguments.js';
import { BOARD_OPTIONS, planBoard } from '../plan.js';
import type { VirtualBoard } from './api.js';
import { checkVirtual, SteppedBoard } from './board.js';
import { Stepper } from './stepper.js';

/** Needs no mount, no addon and no rights. A board file's `speed` has no effect. */
export async function createBoard(options: BoardOptions = {}): Promise<VirtualBoard> {
  const plan = await planBoard({ ...checkOptions(options, BOARD_OPTIONS), speed: 1 });
  for (const { far } of plan.description.cables) checkVirtual(far);
  const log = createLog({ quiet: true });
  const stepper = new Stepper(log);
  // Files are read as this process, also under sudo.
  const owner = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };
  const host = { kernel: stepper.kernel, gate: stepper, log, owner };
  const board = new SteppedBoard(await Board.create(plan.description, host), stepper);
  try {
    for (const { port, device } of plan.devices) await board.wire(port, device);
    return board;
  } catch (error) {
    await board.close().catch(() => undefined);
    throw error;
  }
}
