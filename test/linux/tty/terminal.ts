/**
 * The tty core and n_tty over the smallest possible driver, on the virtual clock. Bytes are
 * written as Latin-1 strings.
 */
import { Errno } from '../../../src/abi/errno.js';
import { O_NONBLOCK, POLLIN, POLLOUT } from '../../../src/abi/fcntl.js';
import * as ioctls from '../../../src/abi/ioctls.js';
import { CLOCAL, struct_termios } from '../../../src/abi/termios.js';
import { NS_PER_MS } from '../../../src/base/clock.js';
import { VirtualClock } from '../../../src/base/virtual-clock.js';
import { createKernel } from '../../../src/linux/kernel/kernel.js';
import {
  tty_flip_buffer_push,
  tty_insert_flip_char,
  tty_insert_flip_string,
} from '../../../src/linux/tty/tty_buffer.js';
import {
  tty_alloc_driver,
  TTY_DRIVER_DYNAMIC_DEV,
  TTY_DRIVER_REAL_RAW,
  tty_port_register_device_attr,
  tty_register_driver,
} from '../../../src/linux/tty/tty_driver.js';
import { tty_wakeup } from '../../../src/linux/tty/tty_flow.js';
import {
  tty_port_close,
  tty_port_hangup,
  tty_port_open,
  TtyPort,
} from '../../../src/linux/tty/tty_port.js';
import { tty_std_termios } from '../../../src/linux/tty/tty_termios.js';
import { stty } from './stty.js';

const CALLER = { pid: 100, uid: 0, admin: true };
const nothing = () => {};

/** Like a pty, the driver takes no output while it is stopped. */
function fakeOperations(terminal) {
  const write_room = (tty) => (tty.stopped ? 0 : terminal.capacity - terminal.queued.length);
  const queue = (tty, bytes) => {
    const accepted = bytes.subarray(0, write_room(tty));
    terminal.queued += Buffer.from(accepted).toString('latin1');
    return accepted.length;
  };
  const flush_chars = () => {
    if (terminal.capacity === Infinity && terminal.queued) terminal.transmit();
  };
  return {
    open: (tty, file) => tty_port_open(tty.port, tty, file),
    close: (tty, file) => tty_port_close(tty.port, tty, file),
    hangup: (tty) => tty_port_hangup(tty.port),
    write(tty, buf, start, count) {
      const accepted = queue(tty, buf.subarray(start, start + count));
      flush_chars();
      return accepted;
    },
    write_room,
    put_char: (tty, char) => queue(tty, Uint8Array.of(char)) === 1,
    flush_chars,
    chars_in_buffer: () => terminal.queued.length,
    flush_buffer: () => (terminal.queued = ''),
    throttle: () => terminal.flow.push('throttle'),
    unthrottle: () => terminal.flow.push('unthrottle'),
    stop: () => terminal.flow.push('stop'),
    start: () => terminal.flow.push('start'),
    set_termios: nothing,
    // Calls that could sleep, and don't.
    wait_until_sent: () => [],
    ioctl: () => [],
  };
}

export class Terminal {
  clock = new VirtualClock();
  /** Output that the driver holds, and how much it can hold. With no limit it sends at once. */
  queued = '';
  capacity;
  /** The driver's flow-control calls, the foreground group's signals, and the log. */
  flow = [];
  signals = [];
  logged = [];
  #sent = '';

  /** `realRaw` is the driver's promise that it has filtered breaks and errors itself. */
  constructor(settings = '', { capacity = Infinity, realRaw = false } = {}) {
    this.capacity = capacity;
    const note = (...words) => this.logged.push(words.at(-1));
    const bug = (_context, error) => {
      throw error;
    };
    const session = {
      id: CALLER.pid,
      alive: () => true,
      signalGroup: (_pgrp, signal) => this.signals.push(signal),
    };
    this.kernel = createKernel({
      streamDelayNs: 0,
      log: { info: note, warn: note, once: note, bug },
      lineClock: this.clock,
      wallClock: this.clock,
      processes: { identify: () => ({ session, pgrp: CALLER.pid, isSessionLeader: true }) },
    });
    this.clock.afterTimer = () => this.settle();

    const init_termios = stty(tty_std_termios(), settings);
    init_termios.c_cflag |= CLOCAL;
    const driver = tty_alloc_driver(this.kernel, {
      driver_name: 'fake',
      name: 'ttyF',
      major: 0,
      minor_start: 0,
      num: 1,
      type: 'serial',
      flags: TTY_DRIVER_DYNAMIC_DEV | (realRaw ? TTY_DRIVER_REAL_RAW : 0),
      init_termios,
      ops: fakeOperations(this),
    });
    this.port = new TtyPort(this.kernel, {
      activate: nothing,
      shutdown: nothing,
      dtr_rts: nothing,
    });
    tty_register_driver(driver);
    const { cdev } = tty_port_register_device_attr(this.port, driver, 0);
    this.file = { f_flags: 0, f_op: cdev.ops };
    this.#start(cdev.ops.open(cdev, this.file, CALLER));
    this.tty = driver.ttys[0];
    this.ioctl('TIOCSCTTY');
  }

  settle() {
    this.kernel.sched.runAll();
  }

  advanceMs(ms) {
    this.clock.advance(ms * NS_PER_MS);
  }

  /** The driver receives good bytes. */
  type(text) {
    tty_insert_flip_string(this.port, Buffer.from(text, 'latin1'), 0, text.length);
    tty_flip_buffer_push(this.port);
    this.settle();
  }

  /** The driver receives `[byte, flag]` pairs in one interrupt. */
  receive(...flagged) {
    for (const [byte, flag] of flagged) tty_insert_flip_char(this.port, byte, flag);
    tty_flip_buffer_push(this.port);
    this.settle();
  }

  /** The driver sends all that it holds. */
  transmit() {
    this.#sent += this.queued;
    this.queued = '';
    tty_wakeup(this.tty);
  }

  /** All output and echo since the last call. */
  sent() {
    if (this.queued) this.transmit();
    const sent = this.#sent;
    this.#sent = '';
    this.settle();
    return sent;
  }

  /** Starts a call. Its `outcome` is undefined while it sleeps, then its result or errno name. */
  #start(call, present = (result) => result) {
    const pending = { outcome: undefined, interrupt: () => (task.interrupt(), this.settle()) };
    const task = this.kernel.sched.spawn(
      call,
      (result) => (pending.outcome = present(result)),
      (error) => {
        if (!(error instanceof Errno)) throw error;
        pending.outcome = error.code;
      },
    );
    this.settle();
    return pending;
  }

  read(size = 4096, f_flags = 0) {
    const buf = Buffer.alloc(size);
    const call = this.file.f_op.read({ ...this.file, f_flags }, buf);
    return this.#start(call, (count) => buf.toString('latin1', 0, count));
  }

  readNow(size = 4096) {
    return this.read(size, O_NONBLOCK).outcome;
  }

  /** What reads give, one after the other, until one would block. */
  reads(size = 4096) {
    const reads = [];
    for (let got; (got = this.readNow(size)) !== 'EAGAIN';) reads.push(got);
    return reads;
  }

  write(text, f_flags = 0) {
    const call = this.file.f_op.write({ ...this.file, f_flags }, Buffer.from(text, 'latin1'));
    return this.#start(call);
  }

  writeNow(text) {
    return this.write(text, O_NONBLOCK).outcome;
  }

  /** `arg` is a number or the bytes pointed at. The outcome is the bytes that came back. */
  ioctl(name, arg = 0) {
    let answer = null;
    const user = {
      value: arg,
      copy_from_user: () => arg,
      copy_to_user: (bytes) => (answer = Buffer.from(bytes)),
    };
    const call = this.file.f_op.unlocked_ioctl(this.file, ioctls[name], user, CALLER);
    return this.#start(call, () => answer);
  }

  stty(settings) {
    this.ioctl('TCSETS', struct_termios.encode(stty(this.tty.termios, settings)));
  }

  close() {
    return this.#start(this.file.f_op.release(this.file), () => 'closed');
  }

  get fionread() {
    return this.ioctl('FIONREAD').outcome.readInt32LE();
  }

  get readable() {
    return (this.file.f_op.poll(this.file) & POLLIN) !== 0;
  }

  get writable() {
    return (this.file.f_op.poll(this.file) & POLLOUT) !== 0;
  }
}
