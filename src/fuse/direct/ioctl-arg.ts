/**
 * An ioctl's argument on a mount.
 *
 * FUSE carries the data only if the request's number encodes a size, and most tty requests are
 * older than that scheme. For those the server reaches into the caller, whose thread id and
 * pointer it is told. The kernel holds that thread until the reply, even after SIGKILL, so the id
 * cannot pass to another process. The exception is an aborted connection, which is checked for.
 */
import { errno, ERRNO } from '../../abi/errno.js';
import { ptraceCure } from '../../host/restrictions.js';
import type { Syscalls } from '../../native/addon.js';
import { FuseIoctlArg } from '../core/ioctl-arg.js';
import type { Request } from '../core/request.js';
import type { Session } from '../core/session.js';

const OTHER_NAMESPACE =
  "the program is outside the server's PID namespace: start both in the same one";

export type Memory = Pick<Syscalls, 'readMemory' | 'writeMemory'>;

interface Mount extends Session {
  readonly dir: string;
  readonly memory: Memory;
}

export class ReachingIoctlArg extends FuseIoctlArg {
  readonly #session: Mount;

  constructor(request: Request, session: Mount) {
    super(request);
    this.#session = session;
  }

  protected fetch(bytes: Uint8Array): void {
    this.#reach('readMemory', bytes);
  }

  protected store(bytes: Uint8Array): void {
    this.#reach('writeMemory', bytes);
  }

  #reach(how: keyof Memory, bytes: Uint8Array): void {
    const { pid } = this.request;
    if (pid === 0) this.#refuse(OTHER_NAMESPACE);
    if (!this.#session.channel.connected()) throw errno('EIO');
    const copied = this.#session.memory[how](pid, this.address, bytes);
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
