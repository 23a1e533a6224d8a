/**
 * An ioctl's argument. Linux: linux/uaccess.h.
 *
 * The request may carry the data, and the reply may have room for it. Where they do not, each
 * transport has its own way to the caller's memory.
 */
import type { IoctlArg } from '../../linux/kernel/caller.js';
import type { Blocking } from '../../linux/kernel/sched.js';
import { fuse_ioctl_in, fuse_ioctl_out } from './protocol.js';
import type { Request } from './request.js';

export abstract class FuseIoctlArg implements IoctlArg {
  readonly value: number;
  protected readonly request: Request;
  protected readonly address: bigint;
  /** What the kernel has copied from the caller, and how much it will copy back. */
  readonly #carriedIn: Uint8Array;
  readonly #outBytes: number;
  #carriedOut = new Uint8Array(0);
  #revoked = false;

  constructor(request: Request) {
    this.request = request;
    this.value = request.u32(fuse_ioctl_in.arg);
    this.address = request.bigU64(fuse_ioctl_in.arg);
    this.#carriedIn = request.payload(fuse_ioctl_in.BYTES, request.u32(fuse_ioctl_in.in_size));
    this.#outBytes = request.u32(fuse_ioctl_in.out_size);
  }

  copy_from_user(size: number): Uint8Array {
    this.#checkHeld();
    if (size <= this.#carriedIn.length) return this.#carriedIn.slice(0, size);
    const bytes = new Uint8Array(size);
    this.fetch(bytes);
    return bytes;
  }

  copy_to_user(bytes: Uint8Array): void {
    this.#checkHeld();
    if (bytes.length <= this.#outBytes) this.#carriedOut = Uint8Array.from(bytes);
    else this.store(bytes);
  }

  /** Runs the call that uses this argument. A transport may have to start it twice. */
  serve(handler: () => Blocking<void>): Blocking<void> {
    return handler();
  }

  /** Builds the reply of a call that has succeeded, and returns its length. */
  putResults(): number {
    const at = this.request.clear(fuse_ioctl_out.BYTES);
    this.request.space(at, this.#carriedOut.length).set(this.#carriedOut);
    return at + this.#carriedOut.length;
  }

  /** Comes before the reply, which lets the caller go. */
  revoke(): void {
    this.#revoked = true;
  }

  /** Fills `bytes`, which the request did not carry. */
  protected abstract fetch(bytes: Uint8Array): void;

  /** Delivers `bytes`, for which the reply has no room. */
  protected abstract store(bytes: Uint8Array): void;

  #checkHeld(): void {
    if (this.#revoked) throw new Error("an ioctl's argument was used after the call had ended");
  }
}
