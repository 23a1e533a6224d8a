/** A running server: a board in real time, its tree, and the mount that shows it. */
import { existsSync, readFileSync } from 'node:fs';
import { TtyfsError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { ownWords } from '../base/words.js';
import { Board } from '../board/board.js';
import type { BoardDescription, PortDescription } from '../board/description.js';
import { listingOf } from '../board/listing.js';
import { doubtAboutSpeed } from '../board/options.js';
import type { Slot } from '../board/slot.js';
import { letsOthersIn } from '../fuse/file-system.js';
import { findMounts, OWN_SOURCE } from '../fuse/mount-point.js';
import type { Mount, Transport } from '../fuse/transport.js';
import { activateFiles } from '../host/activate.js';
import { invokingOwner, type Owner } from '../host/owner.js';
import { createRuntime } from '../host/runtime.js';
import { folder, link, merged, readOnly, unlisted } from '../linux/fs/folders.js';
import type { Access, DirectoryNode } from '../linux/fs/node.js';
import { createTree } from '../linux/fs/tree.js';
import type { RecordRequest } from '../sniffer/recorder-job.js';
import type { Recorder } from '../sniffer/recorder.js';
import { CONTROL_LINK } from './control/protocol.js';
import { startControl } from './control/server.js';
import { awaitReaders, drain } from './drain.js';
import { alreadyMounted, claimFolder } from './mount-folder.js';
import type { TransportName } from './options.js';

export interface ServerRequest {
  /** An empty folder. If it does not exist, it is made, and removed at the end. */
  readonly dir: string;
  readonly description: BoardDescription;
  readonly transport: TransportName;
  readonly recordings?: readonly RecordRequest[];
  readonly log: Log;
}

export interface Server {
  readonly board: Board;
  /** Real and absolute. This process must never touch what is under it. */
  readonly dir: string;
  /** The control interface's. */
  readonly socketPath: string;
  readonly limits: Mount['limits'];
  /** Resolves once all is cleared away, after `stop` or an umount from outside. */
  readonly ended: Promise<void>;
  /** What should fail a `ttyfs run`. It is complete once the server has ended. */
  verdicts(): string[];
  /** Lets closed ports drain, for a bounded time, and ends. Returns `ended`. */
  stop(): Promise<void>;
  /** The same without the drain, or cutting short one that is under way. */
  abort(): Promise<void>;
}

const HOST_DRIVERS = '/proc/tty/drivers';

const LOADERS: Record<TransportName, () => Promise<Transport>> = {
  direct: async () => (await import('../fuse/direct/index.js')).mountDirect,
  cuse: async () => (await import('../fuse/cuse/index.js')).mountCuse,
  'fuse-native': async () => (await import('../fuse/fuse-native/index.js')).mountFuseNative,
};

function accessOf({ mode, uid, gid }: PortDescription, owner: Owner): Access {
  return { mode, uid: uid ?? owner.uid, gid: gid ?? owner.gid };
}

/** Some containers have no such file. */
function hostTtyDrivers(): string {
  return existsSync(HOST_DRIVERS) ? readFileSync(HOST_DRIVERS, 'latin1') : '';
}

/** The scripts that activate a shell, and the link by which commands find the control socket. */
function hostFiles(dir: string, socketPath: string): DirectoryNode {
  const scripts = Object.entries(activateFiles(dir)).map(
    ([name, text]) => [name, { ...readOnly(() => text), size: Buffer.byteLength(text) }] as const,
  );
  return merged(
    folder(Object.fromEntries(scripts)),
    unlisted({ [CONTROL_LINK]: link(socketPath) }),
  );
}

/** The steps that take a server apart, the last one added first. One that fails stops no other. */
class Teardown {
  readonly #steps: (() => unknown)[] = [];

  add(step: () => unknown): void {
    this.#steps.unshift(step);
  }

  async run(log: Log): Promise<void> {
    for (const step of this.#steps.splice(0)) {
      try {
        await step();
      } catch (error) {
        if (error instanceof TtyfsError) log.warn(error.message);
        else log.bug('ending the server', error);
      }
    }
  }
}

async function assemble(request: ServerRequest, teardown: Teardown): Promise<Server> {
  const { description, recordings, log } = request;
  const owner = invokingOwner();
  const doubt = doubtAboutSpeed(description.speed, ownWords());
  if (doubt) log.warn(doubt);
  let stop!: () => void;
  const stopped = new Promise<'stopped'>((resolve) => (stop = () => resolve('stopped')));
  let cause: 'stopped' | 'unmounted' | undefined;

  const claimed = await claimFolder(request.dir, owner, log);
  const dir = claimed.path;
  // Whoever unmounted it may be about to use the folder again.
  const releaseFolder = (): unknown => cause === 'unmounted' || claimed.release();
  teardown.add(releaseFolder);

  const runtime = createRuntime(description.speed, log);
  const { kernel, gate } = runtime;
  teardown.add(() => runtime.close());

  const hurry = new AbortController();
  const host = { kernel, gate, log, owner, mountDir: dir };
  let recorder: Recorder | undefined;
  const finishRecordings = (): unknown => recorder?.finish(hurry.signal);
  teardown.add(finishRecordings);
  const board = await Board.create(description, host, async (unwired) => {
    if (!recordings) return;
    const { Recorder } = await import('../sniffer/recorder.js');
    recorder = new Recorder(recordings, unwired, host);
    await recorder.opened;
  });
  teardown.add(() => board.close());

  // It outlasts the mount, so that sniffers see the drain and the hangup.
  // Nobody finds the socket before the mount shows its link.
  const drained = (): Promise<void> => drain(mount, board, log, hurry.signal);
  const control = await startControl({ board, gate, owner, log, stop, drain: drained });
  teardown.add(() => control.close());
  // `ttyfs unmount` returns when the control interface closes, and the files must be whole by then.
  teardown.add(finishRecordings);

  const root = createTree({
    kernel,
    platform: board.platform,
    access: (name) => accessOf(board.slot(name).description, owner),
    listing: listingOf(board),
    hostDrivers: hostTtyDrivers,
    extras: hostFiles(dir, control.socketPath),
  });
  const transport = await LOADERS[request.transport]();
  const shared = [description.newPort, ...description.ports.values()].some((port) =>
    letsOthersIn(accessOf(port, owner), owner),
  );
  const listed = (port: string): Slot => board.slot(port);
  const mount = await transport({ dir, root, kernel, gate, log, owner, shared, listed });
  // The ports hang up first, so that a blocked reader gets an end of file and not an error.
  teardown.add(() => Promise.all([board.close(), mount.unmount()]).then(releaseFolder));
  // Two servers that start together both find the folder free. The upper one gives way.
  if (findMounts(dir).findIndex(({ source }) => source === OWN_SOURCE) > 0)
    throw alreadyMounted(dir);

  recorder?.start();
  teardown.add(() => drained().then(() => awaitReaders(board, hurry.signal)));
  const ended = Promise.race([stopped, mount.ended.then(() => 'unmounted' as const)]).then(
    (why) => {
      cause = why;
      return teardown.run(log);
    },
  );
  return {
    board,
    dir,
    socketPath: control.socketPath,
    limits: mount.limits,
    ended,
    verdicts: () => [...board.verdicts(), ...(recorder?.verdicts ?? [])],
    stop() {
      stop();
      return ended;
    },
    abort() {
      hurry.abort();
      stop();
      return ended;
    },
  };
}

/** Resolves once the nodes are usable. Rejects with `TtyfsError`, leaving nothing behind. */
export async function startServer(request: ServerRequest): Promise<Server> {
  const teardown = new Teardown();
  // The news of the boot is held back, so that a refusal is the only line.
  const news: string[] = [];
  let info = (message: string): void => void news.push(message);
  const log: Log = {
    info: (message) => info(message),
    warn: (message) => request.log.warn(message),
    once: (key, message) => request.log.once(key, message),
    bug: (context, error) => request.log.bug(context, error),
  };
  try {
    const server = await assemble({ ...request, log }, teardown);
    info = (message) => request.log.info(message);
    news.splice(0).forEach(info);
    return server;
  } catch (error) {
    await teardown.run(request.log);
    throw error;
  }
}
