// A whole board on the virtual clock, worked through tty_fops as a transport would.
import { Errno } from '../../src/abi/errno.js';
import { O_NONBLOCK, O_RDWR } from '../../src/abi/fcntl.js';
import * as I from '../../src/abi/ioctls.js';
import { serial_icounter_struct } from '../../src/abi/serial.js';
import { struct_termios2 } from '../../src/abi/termios.js';
import { Board } from '../../src/board/board.js';
import { describeBoard } from '../../src/board/options.js';
import { sinceStartNs } from '../../src/base/clock.js';
import { SteppedRuntime } from '../../src/linux/kernel/stepped.js';
import { tty_termios_encode_baud_rate } from '../../src/linux/tty/tty_baudrate.js';
import { tty_std_termios } from '../../src/linux/tty/tty_termios.js';

export const MS = 1e6;
export const SECOND = 1e9;
export const ROOT = { pid: 100, uid: 0, admin: true };
export const USER = { pid: 101, uid: 1000, admin: false };

/** A log that keeps its lines, and lets no bug pass. */
export function recordingLog() {
  const lines = [];
  const seen = new Set();
  return {
    lines,
    info: (line) => lines.push(line),
    warn: (line) => lines.push(line),
    once: (key, line) => seen.has(key) || (seen.add(key), lines.push(line)),
    bug(_context, error) {
      throw error;
    },
  };
}

export async function createBench(options = {}, processes = undefined) {
  const log = recordingLog();
  const runtime = new SteppedRuntime(log, processes);
  const { kernel } = runtime;
  // Far ends run as the owner.
  const owner = { uid: process.getuid(), gid: process.getgid() };
  const host = { kernel, gate: runtime, log, owner };
  const board = await Board.create(describeBoard({ raw: true, ...options }), host);
  const now = () => sinceStartNs(runtime.clock);

  /** Starts a system call. Its `result` is the errno's name if it fails. */
  function start(blocking, finish = (value) => value) {
    const call = { done: false, result: undefined, endNs: NaN, wait, interrupt };
    const end = (result) => Object.assign(call, { done: true, result, endNs: now() });
    const fail = (error) => (error instanceof Errno ? end(error.code) : log.bug('call', error));
    const task = runtime.enter(() => kernel.sched.spawn(blocking, (v) => end(finish(v)), fail));
    function wait() {
      while (!call.done) if (!runtime.step()) throw new Error('the call would sleep for ever');
      return call.result;
    }
    function interrupt() {
      runtime.enter(() => task.interrupt());
    }
    return call;
  }

  function startOpen(name, { nonblock = false, caller = ROOT } = {}) {
    const cdev = kernel.chrdevs.find(name);
    const f_flags = O_RDWR | (nonblock ? O_NONBLOCK : 0);
    const file = { f_flags, f_op: cdev.ops, private_data: undefined };
    return start(cdev.ops.open(cdev, file, caller), () => descriptor(file, caller, start));
  }

  return {
    ...{ board, kernel, runtime, log, now, start, startOpen },
    open: (name, how = {}) => startOpen(name, how).wait(),
    advance: (ns) => runtime.advance(ns),
    /** Runs until no timer is left. */
    settle() {
      while (runtime.step());
    },
  };
}

function descriptor(file, caller, start) {
  /** `input` is a plain number or the bytes pointed at. Gives the bytes written back, else 0. */
  function startIoctl(cmd, input = 0, entry = 'unlocked_ioctl') {
    let output = 0;
    const arg = {
      value: typeof input === 'number' ? input : 0,
      copy_from_user: (size) => Uint8Array.from(input.subarray(0, size)),
      copy_to_user: (bytes) => void (output = Buffer.from(bytes)),
    };
    return start(file.f_op[entry](file, cmd, arg, caller), () => output);
  }
  const ioctl = (...args) => startIoctl(...args).wait();

  function startRead(size = 4096) {
    const buf = Buffer.alloc(size);
    return start(file.f_op.read(file, buf), (count) => buf.subarray(0, count));
  }
  const startWrite = (data) => start(file.f_op.write(file, Buffer.from(data)));
  const startClose = () => start(file.f_op.release(file));
  const termios = () => struct_termios2.decode(ioctl(I.TCGETS2), tty_std_termios());
  const getInt = (cmd) => ioctl(cmd).readInt32LE();

  return {
    ...{ file, startIoctl, ioctl, startRead, startWrite, startClose, termios, getInt },
    read: (size) => startRead(size).wait(),
    write: (data) => startWrite(data).wait(),
    close: () => startClose().wait(),
    poll: () => file.f_op.poll(file),
    setInt: (cmd, value) => ioctl(cmd, Buffer.from(Int32Array.of(value).buffer)),
    icount: () => serial_icounter_struct.decode(ioctl(I.TIOCGICOUNT)),
    /** All that can be read now. */
    readAvailable() {
      const parts = [];
      for (let count; (count = getInt(I.FIONREAD)) > 0;) parts.push(startRead(count).wait());
      return Buffer.concat(parts);
    },
    /** `{ baud, set: { c_cflag: PARENB }, clear: { c_cflag: CSIZE } }`; clears come first. */
    stty({ baud = undefined, set = {}, clear = {} }, cmd = I.TCSETS2) {
      const next = termios();
      for (const word in clear) next[word] = (next[word] & ~clear[word]) >>> 0;
      for (const word in set) next[word] = (next[word] | set[word]) >>> 0;
      if (baud !== undefined) tty_termios_encode_baud_rate(next, baud);
      return ioctl(cmd, struct_termios2.encode(next));
    },
  };
}

/** A bench with both ends of the null modem open. */
export async function openPair(options = {}) {
  const bench = await createBench(options);
  return { ...bench, a: bench.open('ttyS0'), b: bench.open('ttyS1') };
}
