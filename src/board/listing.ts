/** The names and numbers under which programs find a board's ports. */
import { usbTtyOf } from '../abi/usb.js';
import type { Appearance, Listing } from '../linux/fs/appearance.js';
import type { Cdev } from '../linux/kernel/file.js';
import type { Board } from './board.js';
import type { Slot } from './slot.js';

/** For a port that has just got its node. An adapter takes the lowest free number of its kind. */
export function appearanceOf(slot: Slot, { name, major, minor }: Cdev, slots: Slot[]): Appearance {
  const { usb } = slot;
  if (!usb) return { name, major, minor };
  const kind = usbTtyOf(usb);
  const taken = new Set(slots.map((each) => each !== slot && each.port && each.appearance?.name));
  let index = 0;
  while (taken.has(`${kind.name}${index}`)) index++;
  return { name: `${kind.name}${index}`, major: kind.major, minor: index, usb };
}

/** The port that has the adapter's name `name`, or else a removed one that had it last. */
export function adapterNamed(name: string, slots: Slot[]): Slot | undefined {
  const named = slots.filter(({ appearance }) => appearance?.name === name);
  return named.find(({ port }) => port) ?? named.at(0);
}

export function listingOf(board: Board): Listing {
  const { ports, newPort } = board.description;
  return {
    hasUsb: [newPort, ...ports.values()].some(({ usb }) => usb !== undefined),
    ports: () =>
      board.slots().flatMap(({ line, appearance }) => {
        const tty = board.driver.tty_driver.devices[line];
        return tty && appearance ? { ...appearance, tty } : [];
      }),
  };
}
