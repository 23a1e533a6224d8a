/**
 * An ioctl's argument on a CUSE device, where the kernel fetches whatever the server asks for.
 *
 * The first request carries nothing. When its handler reaches for the argument, the call is dropped
 * and the kernel is told to send it again with that many bytes. This is safe because no handler
 * changes anything before it has its argument, or after it has given its result.
 */
import type { Blocking } from '../../linux/kernel/sched.js';
import { ioctl } from '../core/file-ops.js';
import { FuseIoctlArg } from '../core/ioctl-arg.js';
import {
  FUSE_IOCTL_RETRY,
  fuse_ioctl_in,
  fuse_ioctl_iovec,
  fuse_ioctl_out,
} from '../core/protocol.js';
import type { Request } from '../core/request.js';
import type { Session } from '../core/session.js';

/** Thrown through the handler. It is one object, because a new Error costs a stack trace. */
const NOT_CARRIED = Object.assign(new Error("the request lacks the ioctl's argument"), {
  bytes: 0,
  reads: false,
});

export class RetryingIoctlArg extends FuseIoctlArg {
  protected fetch({ length }: Uint8Array): never {
    throw Object.assign(NOT_CARRIED, { bytes: length, reads: true });
  }

  protected store({ length }: Uint8Array): never {
    throw Object.assign(NOT_CARRIED, { bytes: length, reads: false });
  }
}

/** A handler that reads may write its result to the same place, so there is always room for that. */
function askForRetry(request: Request, { bytes, reads }: typeof NOT_CARRIED): number {
  const address = request.bigU64(fuse_ioctl_in.arg);
  const end = request.clear(fuse_ioctl_out.BYTES + (reads ? 2 : 1) * fuse_ioctl_iovec.BYTES);
  request.putU32(fuse_ioctl_out.flags, FUSE_IOCTL_RETRY);
  request.putU32(fuse_ioctl_out.in_iovs, reads ? 1 : 0);
  request.putU32(fuse_ioctl_out.out_iovs, 1);
  for (let at: number = fuse_ioctl_out.BYTES; at < end; at += fuse_ioctl_iovec.BYTES) {
    request.putBigU64(at + fuse_ioctl_iovec.base, address);
    request.putU64(at + fuse_ioctl_iovec.len, bytes);
  }
  return end;
}

export function* ioctlWithRetry(request: Request, session: Session): Blocking<number> {
  try {
    return yield* ioctl(request, session);
  } catch (error) {
    if (error !== NOT_CARRIED) throw error;
    return askForRetry(request, NOT_CARRIED);
  }
}
