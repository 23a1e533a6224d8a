/**
 * The requests about open files. For a device each looks up `f_op` and calls it. Each returns the
 * length of its results.
 */
import { errno } from '../../abi/errno.js';
import { POLLIN, POLLOUT, POLLRDNORM, POLLWRNORM } from '../../abi/fcntl.js';
import type { File } from '../../linux/kernel/file.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import { readText, writeText } from '../open-files.js';
import { Poller } from './poller.js';
import { PRELOAD_CALLS } from './preload-calls.js';
import {
  FOPEN_DIRECT_IO,
  FOPEN_NOFLUSH,
  FOPEN_NONSEEKABLE,
  FOPEN_PARALLEL_DIRECT_WRITES,
  FOPEN_STREAM,
  FUSE_IOCTL_COMPAT,
  FUSE_POLL_SCHEDULE_NOTIFY,
  FUSE_READ_LOCKOWNER,
  fuse_interrupt_in,
  fuse_ioctl_in,
  fuse_open_in,
  fuse_open_out,
  fuse_poll_in,
  fuse_poll_out,
  fuse_read_in,
  fuse_release_in,
  fuse_write_in,
  fuse_write_out,
} from './protocol.js';
import type { Request } from './request.js';
import type { Publisher, Session } from './session.js';

/** A device has no cache and no position, and none of its calls waits in the kernel for another. */
const OPEN_FLAGS = {
  device:
    FOPEN_DIRECT_IO |
    FOPEN_NOFLUSH |
    FOPEN_NONSEEKABLE |
    FOPEN_STREAM |
    FOPEN_PARALLEL_DIRECT_WRITES,
  text: FOPEN_DIRECT_IO | FOPEN_NOFLUSH,
  directory: 0,
};

const ALWAYS_READY = POLLIN | POLLRDNORM | POLLOUT | POLLWRNORM;

export function* open(request: Request, session: Session): Blocking<number> {
  const node = session.nodeToOpen(request);
  const flags = request.u32(fuse_open_in.flags);
  const handle = yield* session.files.open(node, flags, request.caller());
  const opened = session.files.get(handle);
  if (opened.kind === 'device') {
    const { publisher } = session.deviceOf(request);
    session.pollers.set(
      handle,
      new Poller(session.kernel.sched, session.notifier, opened.file, publisher),
    );
  }
  request.clear(fuse_open_out.BYTES);
  request.putU64(fuse_open_out.fh, handle);
  request.putU32(fuse_open_out.open_flags, OPEN_FLAGS[opened.kind]);
  return fuse_open_out.BYTES;
}

/** Starts the release of the file, and does not wait for its end. */
export function release(request: Request, session: Session): number {
  const handle = request.u64(fuse_release_in.fh);
  session.pollers.get(handle)?.close();
  session.pollers.delete(handle);
  session.files.release(handle);
  return 0;
}

export function read(request: Request, session: Session): number | Blocking<number> {
  const opened = session.files.get(request.u64(fuse_read_in.fh));
  const offset = request.u64(fuse_read_in.offset);
  const buf = request.space(0, request.u32(fuse_read_in.size));
  if (opened.kind === 'text') return readText(opened, offset, buf);
  if (opened.kind === 'directory') throw errno('EISDIR');
  // Only read(2) names an owner. Without one, mmap, splice or read-ahead is filling the page
  // cache, where the port's bytes would be lost.
  if ((request.u32(fuse_read_in.read_flags) & FUSE_READ_LOCKOWNER) === 0) throw errno('EINVAL');
  // A stream is always at 0, so this is the rest of a call that has filled one request already.
  // The kernel returns what it has, rather than wait with data in hand.
  if (offset !== 0) throw errno('EAGAIN');
  opened.file.f_flags = request.u32(fuse_read_in.flags);
  return readDevice(opened.file, buf, session.deviceOf(request).publisher);
}

function* readDevice(file: File, buf: Uint8Array, publisher: Publisher): Blocking<number> {
  publisher.readers++;
  try {
    return yield* file.f_op.read(file, buf);
  } finally {
    publisher.readers--;
    publisher.publish();
  }
}

export function* write(request: Request, session: Session): Blocking<number> {
  const opened = session.files.get(request.u64(fuse_write_in.fh));
  const buf = request.payload(fuse_write_in.BYTES, request.u32(fuse_write_in.size));
  if (opened.kind === 'directory') throw errno('EISDIR');
  let count: number;
  if (opened.kind === 'text') {
    count = writeText(opened, buf);
  } else {
    const { file } = opened;
    const { publisher, turn } = session.deviceOf(request);
    const offset = request.u64(fuse_write_in.offset);
    file.f_flags = request.u32(fuse_write_in.flags);
    publisher.beforeWrite();
    count = yield* turn.write(request.pid, file, buf);
    const rest = publisher.afterWrite(file, request.pid, offset, count);
    if (rest) yield* rest;
  }
  request.clear(fuse_write_out.BYTES);
  request.putU32(fuse_write_out.size, count);
  return fuse_write_out.BYTES;
}

export function poll(request: Request, session: Session): number {
  const handle = request.u64(fuse_poll_in.fh);
  const opened = session.files.get(handle);
  let revents = ALWAYS_READY;
  if (opened.kind === 'device') {
    const waits = (request.u32(fuse_poll_in.flags) & FUSE_POLL_SCHEDULE_NOTIFY) !== 0;
    const poller = waits ? session.pollers.get(handle) : undefined;
    revents = poller
      ? poller.pollAndWatch(request.u64(fuse_poll_in.kh), request.u32(fuse_poll_in.events))
      : opened.file.f_op.poll(opened.file);
    session.deviceOf(request).publisher.publish();
  }
  request.clear(fuse_poll_out.BYTES);
  request.putU32(fuse_poll_out.revents, revents);
  return fuse_poll_out.BYTES;
}

export function* ioctl(request: Request, session: Session): Blocking<number> {
  const opened = session.files.get(request.u64(fuse_ioctl_in.fh));
  const cmd = request.u32(fuse_ioctl_in.cmd);
  const preloadCall = PRELOAD_CALLS.get(cmd);
  if (preloadCall) {
    const arg = session.ioctlArg(request);
    yield* arg.serve(function* () {
      preloadCall({ kernel: session.kernel, opened, arg, caller: request.caller() });
    });
    return arg.putResults();
  }
  if (opened.kind !== 'device') throw errno('ENOTTY');
  const { file } = opened;
  const { publisher } = session.deviceOf(request);
  const arg = session.ioctlArg(request);
  // COMPAT is a 32-bit caller on a 64-bit kernel. The flag 32BIT is also set where all are 32-bit.
  const compat = (request.u32(fuse_ioctl_in.flags) & FUSE_IOCTL_COMPAT) !== 0;
  try {
    yield* arg.serve(() =>
      file.f_op[compat ? 'compat_ioctl' : 'unlocked_ioctl'](file, cmd, arg, request.caller()),
    );
    return arg.putResults();
  } finally {
    arg.revoke();
    publisher.publish();
  }
}

/** The caller has a signal. If its request is not here, the reply has crossed this message. */
export function interrupt(request: Request, session: Session): number {
  const unique = request.bigU64(fuse_interrupt_in.unique);
  session.requests.find((other) => other.task && other.unique === unique)?.task?.interrupt();
  return 0;
}
