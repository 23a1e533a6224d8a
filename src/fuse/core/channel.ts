/** The open /dev/fuse descriptor: whole messages in and out. */
import { closeSync, write } from 'node:fs';
import { ERRNO } from '../../abi/errno.js';
import type { Syscalls, Watch } from '../../native/addon.js';
import { prepareRestart } from './restart.js';

export interface Channel {
  /** Calls back while requests wait, and when the kernel ends the connection. */
  listen(onReadable: () => void): void;
  /** The length of the next request, looked for during `spinNs`; or minus errno. */
  receive(into: Uint8Array, spinNs: number): number;
  /** Minus errno if the kernel refuses the message. */
  send(message: Uint8Array, length: number): number;
  /** Sends a copy from another thread, for a message that may have to wait for one of our replies. */
  sendAside(message: Uint8Array, length: number): void;
  /** Calls `reply`, now or soon. If it can be done, the EINTR that `reply` sends is ERESTARTSYS. */
  withRestart(pid: number, reply: () => void): void;
  /** False from the instant at which the kernel lets go of the callers that it was holding. */
  connected(): boolean;
  /** Fails every call that is still waiting, and every later one. */
  close(): void;
}

export class DeviceChannel implements Channel {
  readonly #syscalls: Syscalls;
  readonly #fd: number;
  #watch: Watch | undefined;
  #open = true;
  /** The channel itself, and each message that is on its way from another thread. */
  #fdUsers = 1;

  constructor(syscalls: Syscalls, fd: number) {
    this.#syscalls = syscalls;
    this.#fd = fd;
  }

  listen(onReadable: () => void): void {
    this.#watch = this.#syscalls.watch(this.#fd, onReadable);
  }

  receive(into: Uint8Array, spinNs: number): number {
    return this.#open ? this.#syscalls.read(this.#fd, into, spinNs) : -ERRNO.ENODEV;
  }

  send(message: Uint8Array, length: number): number {
    // ENOENT is what the kernel says of a reply that nobody waits for any more.
    return this.#open ? this.#syscalls.write(this.#fd, message, length) : -ERRNO.ENOENT;
  }

  sendAside(message: Uint8Array, length: number): void {
    if (!this.#open) return;
    this.#fdUsers++;
    write(this.#fd, message.slice(0, length), () => this.#releaseFd());
  }

  withRestart(pid: number, reply: () => void): void {
    // Once the kernel has let go of the caller, its id may be another's.
    if (this.connected()) prepareRestart(this.#syscalls, pid, reply);
    else reply();
  }

  connected(): boolean {
    return this.#open && this.#syscalls.hasFailed(this.#fd) === 0;
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    if (this.#watch) this.#syscalls.unwatch(this.#watch);
    this.#releaseFd();
  }

  #releaseFd(): void {
    if (--this.#fdUsers === 0) closeSync(this.#fd);
  }
}
