/**
 * Python snippets about what takes the preload library: SIGIO, and the controlling terminal that
 * `open` gives. Each starts as a session's leader, after PTY or PORTS has made `far` and `name`.
 */
const COMMON = String.raw`
      signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGIO, signal.SIGINT, signal.SIGHUP})
      def await_signal(wanted):
          return signal.Signals(signal.sigwait({wanted})).name
      def has_sigio(pid):
          status = dict(line.split(":", 1) for line in open(f"/proc/{pid}/status"))
          return bool(int(status["ShdPnd"], 16) >> (signal.SIGIO - 1) & 1)
      def idler(**how):
          return subprocess.Popen(["cat"], stdin=subprocess.PIPE, **how).pid
      def set_async(fd, on):
          flags = fcntl.fcntl(fd, fcntl.F_GETFL) & ~os.O_ASYNC
          fcntl.fcntl(fd, fcntl.F_SETFL, flags | on * os.O_ASYNC)
      def is_async(fd):
          return bool(fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ASYNC)
      def reopen(flags=0):
          return os.open(name, os.O_RDWR | os.O_NOCTTY | flags)
      def pass_input():
          """Returns once SIGIO has gone to all who get one."""
          witness, watched = idler(), reopen()
          fcntl.fcntl(watched, fcntl.F_SETOWN, witness)
          set_async(watched, True)
          os.write(far, b".")
          read_until(near, b".")
          until(lambda: has_sigio(witness))
          set_async(watched, False)
      near = reopen()
      stty(near, "raw -echo isig -clocal")`;

export const PTY = String.raw`
      far, slave = os.openpty()
      name = os.ttyname(slave)${COMMON}`;

export const PORTS = String.raw`
      far, name = port(0), path(1)${COMMON}`;

/** By title: a snippet, and what it shows on a kernel pty and on a port alike. */
export const SCRIPTS: Record<string, [string, unknown[]]> = {
  'O_ASYNC and FIOASYNC bring SIGIO on input, to the caller if there is no owner': [
    String.raw`
      fioasync = lambda fd, on: fcntl.ioctl(fd, termios.FIOASYNC, struct.pack("i", on))
      for switch in set_async, fioasync:
          fd = reopen()
          switch(fd, True)
          pass_input()
          show([is_async(fd), fcntl.fcntl(fd, fcntl.F_GETOWN) == os.getpid(), await_signal(signal.SIGIO)])
          switch(fd, False)
          pass_input()
          show([is_async(fd), has_sigio(os.getpid())])`,
    [
      [true, true, 'SIGIO'],
      [false, false],
      [true, true, 'SIGIO'],
      [false, false],
    ],
  ],
  'F_SETOWN names a process or a group': [
    String.raw`
      alone, leader = idler(), idler(preexec_fn=os.setpgrp)
      member = idler(preexec_fn=lambda: os.setpgid(0, leader))
      set_async(near, True)
      for owner in alone, -leader:
          fcntl.fcntl(near, fcntl.F_SETOWN, owner)
          pass_input()
          until(lambda: has_sigio(abs(owner)))
          show([has_sigio(pid) for pid in (alone, leader, member, os.getpid())])`,
    [
      [true, false, false, false],
      [true, true, true, false],
    ],
  ],
  'O_ASYNC as a flag of open brings no SIGIO': [
    String.raw`
      fd = reopen(os.O_ASYNC)
      set_async(fd, True)
      pass_input()
      show(is_async(fd), has_sigio(os.getpid()))`,
    [true, false],
  ],
  'room after a write that was cut short brings SIGIO': [
    String.raw`
      set_async(near, True)
      os.set_blocking(near, False)
      termios.tcflow(near, termios.TCOOFF)
      until(lambda: outcome(os.write, near, bytes(4096)) == "EAGAIN")
      show(has_sigio(os.getpid()))
      termios.tcflush(near, termios.TCOFLUSH)
      termios.tcflow(near, termios.TCOON)
      show(await_signal(signal.SIGIO))`,
    [false, 'SIGIO'],
  ],
  "only a leader's open for reading, without O_NOCTTY, takes the terminal": [
    String.raw`
      def controlled():
          return outcome(os.tcgetpgrp, near) == os.getpid()
      subprocess.run(["sh", "-c", ': <"$0"', name], check=True)
      os.open(name, os.O_WRONLY)
      show(controlled(), outcome(os.open, "/dev/tty", os.O_RDWR))
      os.open(name, os.O_RDONLY)
      show(controlled())
      os.write(far, b"\x03")
      show(await_signal(signal.SIGINT))`,
    [false, 'ENXIO', true, 'SIGINT'],
  ],
  '/dev/tty leads to the terminal, for its session alone and until a hangup': [
    String.raw`
      os.open(name, os.O_RDWR)
      subprocess.run(["sh", "-c", "printf open. >/dev/tty; printf fopen. | sed -n 'w /dev/tty'"], check=True)
      show(read_until(far, b"fopen.").decode())
      outsider = subprocess.run(["sh", "-c", ": </dev/tty"], start_new_session=True, capture_output=True)
      show(b"No such device" in outsider.stderr)
      os.close(far)
      show(await_signal(signal.SIGHUP), outcome(os.open, "/dev/tty", os.O_RDWR))`,
    ['open.fopen.', true, 'SIGHUP', 'ENXIO'],
  ],
};
