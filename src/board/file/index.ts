/** Reads a board file into the part of a board's description that it gives. */
import { dirname, resolve } from 'node:path';
import { baudRange } from '../../abi/serial.js';
import { quoted, TtyfsError } from '../../base/errors.js';
import { parseDocument } from '../../host/document/index.js';
import type { KeyPath, ParsedFile } from '../../host/document/syntax.js';
import { readBytes } from '../../host/document/text.js';
import { idOf } from '../../host/owner.js';
import {
  type BoardDescription,
  clockOf,
  DEFAULT_PORT,
  lineOf,
  type PortDescription,
} from '../description.js';
import { settingsOfBaud } from '../options.js';
import { usbIdentity } from '../usb.js';
import { BOARD_FILE } from './kind.js';
import type { BoardFile, PortEntry } from './schema.js';

function knownId(file: ParsedFile, path: KeyPath, ...entry: Parameters<typeof idOf>): number {
  const id = idOf(...entry);
  if (id !== undefined) return id;
  const [database, name] = entry;
  throw new TtyfsError(
    `${file.where(path)}: this machine does not know ${quoted(String(name))}; give a number, or ` +
      `a name that 'getent ${database}' lists`,
  );
}

/** What `read` refuses is refused with its place in the file. */
function at<T>(file: ParsedFile, path: KeyPath, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof TtyfsError)) throw error;
    throw new TtyfsError(`${file.where(path)}: ${error.message}`);
  }
}

function describePort(
  file: ParsedFile,
  path: KeyPath,
  entry: PortEntry | undefined,
  base: PortDescription,
): PortDescription {
  const {
    clock: clockHz = base.clockHz,
    usb = base.usb,
    baud,
    mode,
    owner,
    group,
    ...given
  } = entry ?? {};
  if (usb !== undefined) at(file, [...path, 'usb'], () => usbIdentity(usb, 0));
  const line = baud === undefined ? {} : at(file, [...path, 'baud'], () => settingsOfBaud(baud));
  const settings = { ...base.settings, ...line, ...given };
  const clock = clockOf({ ...base, clockHz, usb });
  const { min, max } = baudRange(clock);
  if (settings.baud < min || settings.baud > max) {
    const key = (['baud', 'clock'] as const).find((name) => entry?.[name]) ?? 'usb';
    throw new TtyfsError(
      `${file.where([...path, key])}: a clock of ${clock} Hz cannot ` +
        `make ${settings.baud} baud; give a baud from ${min} to ${max}, or another clock`,
    );
  }
  return {
    clockHz,
    usb,
    settings,
    mode: mode ? parseInt(mode, 8) : base.mode,
    uid: owner === undefined ? base.uid : knownId(file, [...path, 'owner'], 'passwd', owner),
    gid: group === undefined ? base.gid : knownId(file, [...path, 'group'], 'group', group),
  };
}

function describePorts(
  file: ParsedFile,
  ports: BoardFile['ports'],
  defaults: PortDescription,
): BoardDescription['ports'] | undefined {
  if (ports === undefined) return undefined;
  if (typeof ports === 'number')
    return new Map(Array.from({ length: ports }, (_, line) => [line, defaults]));
  const described = Object.entries(ports ?? {}).map(
    ([name, entry]) =>
      [lineOf(name)!, describePort(file, ['ports', name], entry, defaults)] as const,
  );
  return new Map(described.sort(([a], [b]) => a - b));
}

export function readBoardFile(path: string): Partial<BoardDescription> {
  const { bytes, isFile } = readBytes(BOARD_FILE, path);
  const { content, file } = parseDocument(BOARD_FILE, path, bytes);
  const { speed, defaults, ports, cables } = content;
  const newPort = describePort(file, ['defaults'], defaults, DEFAULT_PORT);
  // A pipe has no folder of its own.
  const cwd = isFile && !path.startsWith('/dev/') ? dirname(resolve(path)) : process.cwd();
  return {
    speed,
    newPort,
    ports: describePorts(file, ports, newPort),
    cables:
      cables === undefined
        ? undefined
        : Object.entries(cables ?? {}).map(([port, far]) => ({
            port,
            far,
            cwd,
            origin: file.where(['cables', port]),
          })),
  };
}
