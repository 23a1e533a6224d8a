/**
 * An ioctl's argument. Linux: linux/uaccess.h.
 *
 * FUSE carries the data only if the request's number encodes a size, and most tty requests are
 * older than that scheme. For those the server reaches into the caller, whose thread id and
 * pointer it is told. The kernel holds that thread until the reply, even after SIGKILL, so the id
 * cannot pass to another process. The exception is an aborted connection, which is checked for.
 */
import { errno, ERRNO } from '../../abi/errno.js';
import { ptraceCure } from '../../host/restrictions.js';
import type { IoctlArg } from '../../linux/kernel/caller.js';
import { fuse_ioctl_in, fuse_ioctl_out } from './protocol.js';
import type { Request } from './request.js';
import type { Memory, Session } from './session.js';

const OTHER_NAMESPACE =
  "the program is outside the server's PID namespace: start both in the same one";

export class FuseIoctlArg implements IoctlArg {
  readonly value: number;
  readonly #request: Request;
  readonly #session: Session;
  readonly #address: bigint;
  /** What the kernel has copied from the caller, and how much it will copy back. */
  readonly #carriedIn: Uint8Array;
  readonly #outBytes: number;
  #carriedOut = new Uint8Array(0);
  #revoked = false;

  constructor(request: Request, session: Session) {
    this.#request = request;
    this.#session = session;
    this.value = request.u32(fuse_ioctl_in.arg);
    this.#address = request.bigU64(fuse_ioctl_in.arg);
    this.#carriedIn = request.payload(fuse_ioctl_in.BYTES, request.u32(fuse_ioctl_in.in_size));
    this.#outBytes = request.u32(fuse_ioctl_in.out_size);
  }

  copy_from_user(size: number): Uint8Array {
    this.#checkHeld();
    if (size <= this.#carriedIn.length) return this.#carriedIn.slice(0, size);
    const bytes = new Uint8Array(size);
    this.#reach('readMemory', bytes);
    return bytes;
  }

  copy_to_user(bytes: Uint8Array): void {
    this.#checkHeld();
    if (bytes.length <= this.#outBytes) this.#carriedOut = Uint8Array.from(bytes);
    else this.#reach('writeMemory', bytes);
  }

  /** Builds the reply of a call that has succeeded, and returns its length. */
  putResults(): number {
    const at = this.#request.clear(fuse_ioctl_out.BYTES);
    this.#request.space(at, this.#carriedOut.length).set(this.#carriedOut);
    return at + this.#carriedOut.length;
  }

  /** Comes before the reply, which lets the caller go. */
  revoke(): void {
    this.#revoked = true;
  }

  #checkHeld(): void {
    if (this.#revoked) throw new Error("an ioctl's argument was used after the call had ended");
  }

  #reach(how: keyof Memory, bytes: Uint8Array): void {
    const { pid } = this.#request;
    if (pid === 0) this.#refuse(OTHER_NAMESPACE);
    if (!this.#session.channel.connected()) throw errno('EIO');
    const copied = this.#session.memory[how](pid, this.#address, bytes);
    if (copied === bytes.length) return;
    if (copied >= 0 || copied === -ERRNO.EFAULT) throw errno('EFAULT');
    this.#refuse(
      `the server has no ptrace rights over the program: ${ptraceCure(this.#session.dir, pid)}`,
    );
  }

  #refuse(why: string): never {
    this.#session.log.once(
      why,
      `an ioctl failed with EPERM, so isatty and stty fail too, because ${why}`,
    );
    throw errno('EPERM');
  }
}
