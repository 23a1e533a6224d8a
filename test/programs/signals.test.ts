/** A port as a controlling terminal. Each snippet starts as the leader of a new session. */
import { beforeEach, expect, test } from 'vitest';
import { mount } from '../support/mount.js';
import { python } from './python.js';

let py;
beforeEach(async () => {
  py = python(await mount(['--raw']));
});

/** Signals are blocked, so that they stay pending where they were sent. */
const WATCH = String.raw`
      WATCHED = {signal.SIGINT, signal.SIGQUIT, signal.SIGTSTP, signal.SIGWINCH, signal.SIGHUP}
      signal.pthread_sigmask(signal.SIG_BLOCK, WATCHED)
      def next_signal():
          return signal.Signals(signal.sigwait(WATCHED)).name
      def pending(pid):
          status = dict(line.split(":", 1) for line in open(f"/proc/{pid}/status"))
          return [s.name for s in sorted(WATCHED) if int(status["ShdPnd"], 16) >> (s - 1) & 1]
      def idler(**how):
          return subprocess.Popen(["cat"], stdin=subprocess.PIPE, **how).pid
      a, b = port(0), port(1, "isig brkint -clocal")`;

test('keys, a break, a resize and a hangup each send their signal', async () => {
  expect(
    await py`${WATCH}
      fcntl.ioctl(b, termios.TIOCSCTTY, 0)
      for key in b"\x03\x1c\x1a":
          os.write(a, bytes([key]))
          show(next_signal())
      termios.tcsendbreak(a, 0)
      show(next_signal())
      stty(b, "rows 50")
      show(next_signal())
      os.close(a)
      show(next_signal())`,
  ).toEqual(['SIGINT', 'SIGQUIT', 'SIGTSTP', 'SIGINT', 'SIGWINCH', 'SIGHUP']);
});

test('only the foreground group gets ^C; a hangup reaches the leader too', async () => {
  expect(
    await py`${WATCH}
      fcntl.ioctl(b, termios.TIOCSCTTY, 0)
      front, back = idler(preexec_fn=os.setpgrp), idler(preexec_fn=os.setpgrp)
      os.tcsetpgrp(b, front)
      show(os.tcgetpgrp(b) == front)
      os.write(a, b"\x03.")
      read_until(b, b".")
      show([pending(pid) for pid in (front, back, os.getpid())])
      os.close(a)
      os.read(b, 1)
      show([pending(pid) for pid in (front, back, os.getpid())])`,
  ).toEqual([true, [['SIGINT'], [], []], [['SIGHUP', 'SIGINT'], [], ['SIGHUP']]]);
});

test('with no preload library, opening a port does not make it the controlling terminal', async () => {
  expect(
    await py`${WATCH}
      os.open(path(1), os.O_RDWR)
      os.write(a, b"\x03.")
      read_until(b, b".")
      show(pending(os.getpid()), outcome(os.tcgetpgrp, b))`,
  ).toEqual([[], 'ENOTTY']);
});

test('a group in another session cannot be named, nor be reached by leaving', async () => {
  expect(
    await py`${WATCH}
      fcntl.ioctl(b, termios.TIOCSCTTY, 0)
      outsider = idler(start_new_session=True)
      show(outcome(os.tcsetpgrp, b, outsider))

      # This one is in the foreground group when that is chosen, and then starts its own session.
      script = "read; exec setsid cat"
      leaver = subprocess.Popen(["bash", "-c", script], stdin=subprocess.PIPE, bufsize=0)
      os.tcsetpgrp(b, os.getpgrp())
      leaver.stdin.write(b"\n")
      until(lambda: os.getsid(leaver.pid) == leaver.pid)
      os.write(a, b"\x03")
      show(next_signal(), pending(outsider), pending(leaver.pid))`,
  ).toEqual(['EPERM', 'SIGINT', [], []]);
});

test('only a leader may claim a port, and only its session may choose the foreground', async () => {
  expect(
    await py`${WATCH}
      def in_child(*calls):
          if os.fork() == 0:
              show([outcome(call) for call in calls])
              os._exit(0)
          os.wait()
      claim = lambda: fcntl.ioctl(b, termios.TIOCSCTTY, 0)
      in_child(claim)
      claim()
      in_child(os.setsid, claim, lambda: os.tcsetpgrp(b, os.getpid()))`,
  ).toEqual([['EPERM'], [null, 'EPERM', 'ENOTTY']]);
});

test('a shell on a port has job control', async () => {
  expect(
    await py`
      a, b = port(0, "115200"), port(1, "115200 sane -clocal")
      shell = subprocess.Popen(["setsid", "--ctty", "bash", "--norc", "-i"], stdin=b, stdout=b, stderr=b,
                               env={**os.environ, "PS1": "ready> ", "TERM": "dumb", "HISTFILE": ""})
      def answer(typed, end=b"ready> "):
          os.write(a, typed)
          return read_until(a, end).decode()
      answer(b"")
      answer(b"dd bs=1 conv=ucase\r", b"\n")
      answer(b"a\n", b"A\r\n")
      show("Stopped" in answer(b"\x1a"))
      answer(b"fg\r", b"ucase\r\n")
      answer(b"a\n", b"A\r\n")
      answer(b"\x03")
      show("130" in answer(b"echo $?\r"))
      os.close(a)
      shell.wait()`,
  ).toEqual([true, true]);
});
