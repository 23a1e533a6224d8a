/** Reads requests, runs their handlers, and sends each its one reply. Linux: fs/fuse/dev.c. */
import { performance } from 'node:perf_hooks';
import { errno, ERRNO, isErrno } from '../../abi/errno.js';
import { tracer } from '../../base/trace.js';
import type { Gate } from '../../linux/kernel/kernel.js';
import { errnoOf } from '../file-system.js';
import { type Operation, type Operations, UNKNOWN } from './opcodes.js';
import { fuse_in_header } from './protocol.js';
import { Request } from './request.js';
import type { Session } from './session.js';
import type { SpinPolicy } from './spin-policy.js';

const trace = tracer('fuse');

/** Over all clients of one connection. Each holds a request buffer. */
export const MAX_SLEEPING_CALLS = 2048;

/** After this long in one go, timers and sockets get their turn. */
const TURN_MS = 0.5;

export class Connection<S extends Session> {
  /** Resolves when the connection has ended, from either side. */
  readonly ended: Promise<void>;
  readonly #session: S;
  readonly #operations: Operations<S>;
  readonly #gate: Gate;
  readonly #spin: SpinPolicy | undefined;
  /** The last is used first, which keeps one buffer in the processor's cache. */
  readonly #free: Request[] = [];
  #current: Request;
  /** The request whose reply is held until the gate has been left, and its length once known. */
  #settling: Request | undefined;
  #settledBytes = -1;
  #lookingAhead = false;
  #onEnded!: () => void;
  #open = true;

  /** `spin` is for a connection that has the server to itself. */
  constructor(session: S, operations: Operations<S>, gate: Gate, spin?: SpinPolicy) {
    this.#operations = operations;
    this.#spin = spin;
    this.#session = session;
    this.#gate = gate;
    this.#current = this.#createRequest();
    this.#free.push(this.#current);
    this.ended = new Promise((resolve) => (this.#onEnded = resolve));
    session.channel.listen(() => this.#serveOneTurn());
    if (spin) gate.lookForCall = (waitNs) => void this.#serveNext(Math.ceil(waitNs));
  }

  /** Serves what the kernel has queued by now, though a busy client cannot prolong that. */
  catchUp(): void {
    for (let left = MAX_SLEEPING_CALLS; left > 0 && this.#serveNext(0); left--);
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    if (this.#spin) this.#gate.lookForCall = undefined;
    this.#session.channel.close();
    this.#gate.enter(() => this.#session.disconnected());
    this.#onEnded();
  }

  #serveOneTurn(): void {
    let nowMs = performance.now();
    const endMs = nowMs + TURN_MS;
    this.#spin?.woke(nowMs);
    while (nowMs < endMs && this.#serveNext(this.#spin?.spinNs(nowMs) ?? 0)) {
      nowMs = performance.now();
      this.#spin?.served(nowMs);
    }
  }

  /** False if no request was waiting. */
  #serveNext(spinNs: number): boolean {
    const request = this.#free.pop() ?? this.#createRequest();
    const length = this.#session.channel.receive(request.bytes, spinNs);
    if (length >= fuse_in_header.BYTES) {
      this.#dispatch(request, length);
      return true;
    }
    this.#free.push(request);
    if (length === -ERRNO.EAGAIN || length === -ERRNO.EINTR) return false;
    if (length !== -ERRNO.ENODEV && length !== -ERRNO.ECONNABORTED) {
      this.#session.log.bug('/dev/fuse', new Error(`read returned ${length}`));
    }
    this.close();
    return false;
  }

  #operationOf({ opcode }: Request): Operation<S> {
    return this.#operations[opcode] ?? UNKNOWN;
  }

  #createRequest(): Request {
    const request = new Request(
      (answered, resultBytes) => this.#succeed(answered, resultBytes),
      (failed, error) => this.#fail(failed, error),
    );
    this.#session.requests.push(request);
    return request;
  }

  #dispatch(request: Request, length: number): void {
    const whole = request.decode(length);
    const operation = this.#operationOf(request);
    trace?.('%s node %d from pid %d', operation.name, request.nodeid, request.pid);
    request.pending = true;
    this.#current = request;
    this.#settling = operation.settles ? request : undefined;
    this.#settledBytes = -1;
    this.#session.settling = operation.settles;
    try {
      if (!whole || request.argumentBytes < operation.argumentBytes) throw errno('EINVAL');
      if (operation.sleeps) this.#checkRoom();
      if (operation.observes) this.#gate.observe(this.#handleCurrent);
      else this.#gate.enter(this.#handleCurrent);
    } catch (error) {
      // A call that is asleep has its reply still to come.
      if (request.task) this.#session.log.bug(operation.name, error);
      else this.#fail(request, error);
    }
    if (operation.settles) this.#settle(request);
  }

  /** Publishes the counts that `request` has changed, and then sends its reply if it has one. */
  #settle(request: Request): void {
    const session = this.#session;
    const resultBytes = this.#settledBytes;
    this.#settling = undefined;
    session.settling = false;
    // A stream's reader is often just behind its writer. Once it has its bytes, no count has changed.
    if (session.unpublished.length > 0 && !this.#lookingAhead) {
      this.#lookingAhead = true;
      this.#serveNext(0);
      this.#lookingAhead = false;
    }
    while (session.unpublished.length > 0) session.unpublished.pop()?.publish();
    if (resultBytes >= 0) this.#reply(request, 0, resultBytes);
  }

  #checkRoom(): void {
    if (this.#session.requests.length - this.#free.length <= MAX_SLEEPING_CALLS) return;
    this.#session.log.once(
      'too-many-calls',
      `a call failed with ENOMEM because at most ${MAX_SLEEPING_CALLS} may be blocked on a ` +
        'mount at once: wait with poll, not with a thread for each call',
    );
    throw errno('ENOMEM');
  }

  readonly #handleCurrent = (): void => {
    const request = this.#current;
    const outcome = this.#operationOf(request).handle(request, this.#session);
    if (typeof outcome === 'number') return this.#reply(request, 0, outcome);
    const task = this.#session.kernel.sched.spawn(outcome, request.onResult, request.onError);
    if (!task.done) request.task = task;
  };

  #succeed(request: Request, resultBytes: number): void {
    if (request === this.#settling) {
      this.#settledBytes = resultBytes;
      return;
    }
    this.#reply(request, 0, resultBytes);
  }

  #fail(request: Request, error: unknown): void {
    const code = errnoOf(error, this.#session.log, this.#operationOf(request).name);
    if (!isErrno(error, 'ERESTARTSYS')) return this.#reply(request, code, 0);
    request.task = undefined;
    this.#session.channel.withRestart(request.pid, () => this.#reply(request, code, 0));
  }

  #reply(request: Request, error: number, resultBytes: number): void {
    if (!request.pending) return;
    request.pending = false;
    request.task = undefined;
    this.#free.push(request);
    const { name, silent } = this.#operationOf(request);
    if (silent) return;
    trace?.('%s answered with errno %d and %d bytes', name, error, resultBytes);
    const { channel, log } = this.#session;
    const sent = channel.send(request.bytes, request.seal(error, resultBytes));
    if (sent >= 0 || sent === -ERRNO.ENOENT) return;
    // A handler gave an impossible length, and its caller may still be waiting.
    log.bug(name, new Error(`a reply of ${resultBytes} bytes was refused with errno ${-sent}`));
    channel.send(request.bytes, request.seal(ERRNO.EIO, 0));
  }
}
