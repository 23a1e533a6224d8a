/**
 * The fallback transport, on the fuse-native package, for machines where the addon can't be built.
 * native-notes/fuse-native.md lists what it can and can't do.
 */
import { closeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, printable, TtyfsError } from '../../base/errors.js';
import { HAS_FALLBACK } from '../../native/addon.js';
import { mountFailure, openFuseDevice } from '../fuse-device.js';
import { detachMount, isOwnMount, OWN_SOURCE, SUBTYPE } from '../mount-point.js';
import type { MountRequest, Transport } from '../transport.js';
import { FuseNativeCalls } from './calls.js';

type Done = (error: Error | null) => void;

/** The part of the package that is used. It has no types of its own. */
interface FuseClass {
  new (
    dir: string,
    operations: object,
    options: object,
  ): { mount(done: Done): void; unmount(done: Done): void };
  unmount(dir: string, done: Done): void;
}

/** The package does not tell of an umount, so the table of mounts is read this often. */
const UNMOUNT_CHECK_MS = 500;
/** A RELEASE comes through a thread of libfuse's, where it cannot be seen. This lets it arrive. */
const RELEASE_TRAVEL_MS = 50;

function loadPackage(): FuseClass {
  try {
    const Fuse = createRequire(import.meta.url)('fuse-native') as FuseClass;
    // The original puts the folder's name into a shell line. `detachMount` does its work.
    Fuse.unmount = (_dir, done) => done(null);
    return Fuse;
  } catch (error) {
    const cause = printable(messageOf(error).split('\n')[0]);
    const cure = HAS_FALLBACK
      ? "run 'npm install fuse-native', which needs libfuse 2 (Debian: 'apt install libfuse2')"
      : `it is not built for ${process.arch}, so use --transport direct`;
    throw new TtyfsError(`the fuse-native package does not load (${cause}): ${cure}`);
  }
}

function optionsFor({ shared }: MountRequest): object {
  // The package has no setting for these, and passes `fsname` on as it is. Without direct_io a
  // read sees the size of 0 and ends; without the time-outs a removed port stays for a second.
  const unsettable = ['direct_io', 'big_writes', 'entry_timeout=0', 'attr_timeout=0'];
  return {
    fsname: [OWN_SOURCE, ...unsettable].join(),
    subtype: SUBTYPE,
    defaultPermissions: true,
    // Root may give a node to anybody later on.
    allowOther: shared || process.getuid?.() === 0,
    // Or it fails every call that blocks for 15 seconds.
    timeout: false,
  };
}

export const mountFuseNative: Transport = async (request) => {
  const { dir, log } = request;
  const Fuse = loadPackage();
  // libfuse would say no more than "fuse failed".
  closeSync(openFuseDevice());
  const calls = new FuseNativeCalls(request);
  const fuse = new Fuse(dir, calls.operations(), optionsFor(request));
  const error = await new Promise<Error | null>((resolve) => fuse.mount(resolve));
  if (error) throw mountFailure(dir, printable(error.message));
  log.warn(
    'the fuse-native transport has no ioctl (stty, isatty, modem lines), no poll and no ' +
      'O_NONBLOCK after open, and blocked calls return EINTR now and then: set the line with ' +
      '--raw and --baud, or build the addon and use the direct transport',
  );

  let stop!: () => void;
  const detached = new Promise<void>((resolve) => (stop = resolve)).then(async () => {
    clearInterval(check);
    calls.disconnect();
    if (isOwnMount(dir)) await detachMount(dir);
    await new Promise((resolve) => fuse.unmount(resolve));
  });
  const check = setInterval(() => isOwnMount(dir) || stop(), UNMOUNT_CHECK_MS);

  return {
    limits: {},
    ended: detached.catch((failure: Error) => log.warn(failure.message)),
    closesFinished: () => sleep(RELEASE_TRAVEL_MS).then(() => calls.closesFinished()),
    unmount() {
      stop();
      calls.abandonCloses();
      return detached;
    },
  };
};
