/** Turns the library's options into a board to boot, and the devices to plug into it then. */
import type { UsbAdapter } from '../board/usb.js';
import type { Device } from '../far-ends/plumbing/device/device.js';
import { planServer, type ServerPlan } from '../server/options.js';
import { checkOptions, checkType, type Shape } from './arguments.js';
import type { MountOptions } from './mounted/api.js';

export const BOARD_OPTIONS: Shape = {
  ports: ['number'],
  wire: ['object'],
  usb: ['object'],
  raw: ['boolean'],
  baud: ['number', 'string'],
  dataBits: ['number'],
  parity: ['string'],
  stopBits: ['number'],
  flow: ['string'],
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

function checkAdapter(adapter: UsbAdapter): void {
  checkType('a USB adapter', adapter, ['string', 'object']);
  if (typeof adapter === 'string') return;
  const text = ['string'];
  checkOptions(adapter, {
    id: text,
    serial: text,
    manufacturer: text,
    product: text,
    acm: ['boolean'],
  });
  checkType("a USB adapter's id", adapter.id, text);
}

export async function planBoard({ wire, ...options }: MountOptions): Promise<Plan> {
  for (const adapter of Object.values(options.usb ?? {})) checkAdapter(adapter);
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
