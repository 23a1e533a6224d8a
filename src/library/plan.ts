/** Turns the library's options into a board to boot, and the devices to plug into it then. */
import type { Device } from '../far-ends/plumbing/device/device.js';
import { planServer, type ServerPlan } from '../server/options.js';
import { checkType, type Shape } from './arguments.js';
import type { MountOptions } from './mounted/api.js';

export const BOARD_OPTIONS: Shape = {
  ports: ['number'],
  wire: ['object'],
  raw: ['boolean'],
  baud: ['number'],
  clock: ['number'],
  board: ['string'],
};

export const FAULT_OPTIONS: Shape = { count: ['number'], seed: ['number'] };

export interface Plan extends ServerPlan {
  readonly devices: readonly { port: string; device: Device }[];
}

export function checkFarEnd(port: string, far: unknown): void {
  checkType('a port', port, ['string']);
  checkType('a far end', far, ['string', 'function']);
}

export async function planBoard({ wire, ...options }: MountOptions): Promise<Plan> {
  const { description, transport } = await planServer(options);
  if (!wire) return { description, transport, devices: [] };
  const ends = Object.entries(wire);
  for (const [port, far] of ends) checkFarEnd(port, far);
  const cables = ends.flatMap(([port, far]) => (typeof far === 'string' ? { port, far } : []));
  const devices = ends.flatMap(([port, device]) =>
    typeof device === 'string' ? [] : { port, device },
  );
  return { description: { ...description, cables }, transport, devices };
}
