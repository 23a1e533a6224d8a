/** A root server sends SIGIO only where the process that named the owner could send it. */
import { expect, test } from 'vitest';
import { mount, STRANGER, USER } from '../support/mount.js';
import { python } from './python.js';
import { PORTS, PTY } from './terminal-scripts.js';

const activated = async () => python(await mount(['--raw']), { activated: true });

test("a user's SIGIO reaches only that user's processes, as on a pty", async () => {
  const py = await activated();
  const script = `
      leader = idler(preexec_fn=os.setpgrp)
      join = lambda: os.setpgid(0, leader)
      own, other = (idler(preexec_fn=join, user=uid) for uid in (${USER.uid}, ${STRANGER.uid}))
      for owner in leader, other, -leader:
          if os.fork() == 0:
              os.setuid(${USER.uid})
              fcntl.fcntl(near, fcntl.F_SETOWN, owner)
              set_async(near, True)
              os._exit(0)
          assert os.wait()[1] == 0
          pass_input()
      until(lambda: has_sigio(own))
      show(has_sigio(leader), has_sigio(other))`;
  expect(await py`${PTY}${script}`).toEqual([false, false]);
  expect(await py`${PORTS}${script}`).toEqual([false, false]);
});

test("an owner's id is read in the caller's PID namespace", async () => {
  const py = await activated();
  expect(
    await py`${PORTS}
      inner = f"""if True:
          import fcntl, os, signal
          fcntl.fcntl({near}, fcntl.F_SETOWN, os.getpid())
          fcntl.fcntl({near}, fcntl.F_SETFL, os.O_ASYNC)
          os.write({far}, b".")
          print(os.getpid(), signal.Signals(signal.sigwait([signal.SIGIO])).name, end="")"""
      argv = ["unshare", "--pid", "--fork", "--kill-child", sys.executable, "-c", inner]
      show(subprocess.check_output(argv, pass_fds=(near, far), text=True))`,
  ).toEqual(['1 SIGIO']);
});
