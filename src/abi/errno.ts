/** Error numbers. Linux: asm-generic/errno-base.h and errno.h. */

export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EBUSY: 16,
  EEXIST: 17,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  ENFILE: 23,
  EMFILE: 24,
  ENOTTY: 25,
  EFBIG: 27,
  ESPIPE: 29,
  EROFS: 30,
  ENOSYS: 38,
  EPROTO: 71,
  EOPNOTSUPP: 95,
  ECONNABORTED: 103,
  ESTALE: 116,
  /** A signal has ended a call that may start again. No program sees it. Linux: linux/errno.h. */
  ERESTARTSYS: 512,
} as const;

export type ErrnoName = keyof typeof ERRNO;

/** An expected failure of a system call. Anything else that is thrown is a bug. */
export class Errno extends Error {
  readonly code: ErrnoName;
  readonly errno: number;

  constructor(code: ErrnoName) {
    super(code);
    this.code = code;
    this.errno = ERRNO[code];
  }
}

const instances = new Map<ErrnoName, Errno>();

/** `throw errno('EAGAIN')`. One object for each code, because a new Error costs a stack trace. */
export function errno(code: ErrnoName): Errno {
  let instance = instances.get(code);
  if (!instance) instances.set(code, (instance = new Errno(code)));
  return instance;
}

/** `error` for a caller whose call will not start again. */
export function withoutRestart(error: unknown): unknown {
  return isErrno(error, 'ERESTARTSYS') ? errno('EINTR') : error;
}

export function isErrno(error: unknown, code: ErrnoName): boolean {
  return error instanceof Errno && error.code === code;
}
