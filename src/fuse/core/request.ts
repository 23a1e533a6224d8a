/**
 * One FUSE request, and the buffer that it arrived in.
 *
 * The buffer stays with the request until it is answered, so a call that sleeps copies nothing.
 * The reply is built over the request, where its id is already in the right place. A handler
 * therefore takes all its arguments before it puts anything.
 */
import { errno } from '../../abi/errno.js';
import type { Caller } from '../../linux/kernel/caller.js';
import type { Task } from '../../linux/kernel/sched.js';
import {
  fuse_in_header,
  fuse_out_header,
  fuse_write_in,
  getUint64,
  MAX_TRANSFER,
  setUint64,
} from './protocol.js';

const ARGUMENTS = fuse_in_header.BYTES;
const RESULTS = fuse_out_header.BYTES;

/** Never zeroed, so that only the pages which some request has reached are resident. */
const BUFFER_BYTES = ARGUMENTS + fuse_write_in.BYTES + MAX_TRANSFER;

export class Request {
  readonly bytes = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  readonly #view = new DataView(this.bytes.buffer, this.bytes.byteOffset, BUFFER_BYTES);
  /** The last views that were handed out. A stream's calls have one size, so they serve again. */
  #payload = new Uint8Array(0);
  #space = new Uint8Array(0);

  opcode = 0;
  nodeid = 0;
  uid = 0;
  pid = 0;
  /** The length of what follows the header. */
  argumentBytes = 0;
  /** True until the reply is sent. */
  pending = false;
  /** The call that will answer it, while that sleeps. */
  task: Task<number> | undefined;

  /** The ends of that call. They are made once, so that starting a call allocates no closure. */
  readonly onResult: (resultBytes: number) => void;
  readonly onError: (error: unknown) => void;

  constructor(
    onResult: (request: Request, resultBytes: number) => void,
    onError: (request: Request, error: unknown) => void,
  ) {
    this.onResult = (resultBytes) => onResult(this, resultBytes);
    this.onError = (error) => onError(this, error);
  }

  /** Takes in the `length` bytes that were read. False if the header disagrees with that. */
  decode(length: number): boolean {
    const view = this.#view;
    this.opcode = view.getUint32(fuse_in_header.opcode, true);
    this.nodeid = getUint64(view, fuse_in_header.nodeid);
    this.uid = view.getUint32(fuse_in_header.uid, true);
    this.pid = view.getUint32(fuse_in_header.pid, true);
    this.argumentBytes = length - ARGUMENTS;
    return view.getUint32(fuse_in_header.len, true) === length;
  }

  get unique(): bigint {
    return this.#view.getBigUint64(fuse_in_header.unique, true);
  }

  caller(): Caller {
    return { pid: this.pid, uid: this.uid, admin: this.uid === 0 };
  }

  // Arguments, by their offset after the header

  u32(at: number): number {
    return this.#view.getUint32(ARGUMENTS + at, true);
  }

  u64(at: number): number {
    return getUint64(this.#view, ARGUMENTS + at);
  }

  /** For the fields that use all 64 bits. */
  bigU64(at: number): bigint {
    return this.#view.getBigUint64(ARGUMENTS + at, true);
  }

  /** The name that is the only argument. */
  name(): string {
    const end = ARGUMENTS + this.argumentBytes - 1;
    if (this.bytes.indexOf(0, ARGUMENTS) !== end) throw errno('EINVAL');
    return this.bytes.toString('utf8', ARGUMENTS, end);
  }

  /** The `size` bytes that follow the fixed arguments, which take `at` bytes. */
  payload(at: number, size: number): Uint8Array {
    if (at + size > this.argumentBytes) throw errno('EINVAL');
    return (this.#payload = this.#slice(this.#payload, ARGUMENTS + at, size));
  }

  // Results, by their offset after the header

  /** Zeroes the results from `at` to `end`, and returns `end`. */
  clear(end: number, at = 0): number {
    // Eight bytes at a time: every struct is padded to that, and the hot ones are just that.
    for (let next = at; next < end; next += 8) this.#view.setFloat64(RESULTS + next, 0);
    return end;
  }

  putU16(at: number, value: number): void {
    this.#view.setUint16(RESULTS + at, value, true);
  }

  putU32(at: number, value: number): void {
    this.#view.setUint32(RESULTS + at, value, true);
  }

  putU64(at: number, value: number): void {
    setUint64(this.#view, RESULTS + at, value);
  }

  putBigU64(at: number, value: bigint): void {
    this.#view.setBigUint64(RESULTS + at, value, true);
  }

  /** Returns the count of bytes. */
  putText(at: number, text: string): number {
    return this.bytes.write(text, RESULTS + at);
  }

  /** Room for `size` bytes of results. */
  space(at: number, size: number): Uint8Array {
    if (size > MAX_TRANSFER) throw errno('EINVAL');
    return (this.#space = this.#slice(this.#space, RESULTS + at, size));
  }

  /** Completes the reply's header, and returns the reply's length. */
  seal(error: number, resultBytes: number): number {
    this.#view.setUint32(fuse_out_header.len, RESULTS + resultBytes, true);
    this.#view.setInt32(fuse_out_header.error, -error, true);
    return RESULTS + resultBytes;
  }

  #slice(last: Uint8Array<ArrayBuffer>, start: number, size: number): Uint8Array<ArrayBuffer> {
    const offset = this.bytes.byteOffset + start;
    if (last.length === size && last.byteOffset === offset) return last;
    return new Uint8Array(this.bytes.buffer, offset, size);
  }
}
