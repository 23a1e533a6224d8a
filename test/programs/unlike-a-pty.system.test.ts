/** What fails on virtual ports that are made of ptys, and takes two users to show. */
import { expect, test } from 'vitest';
import { mount, USER } from '../support/mount.js';
import { python } from './python.js';

test('TIOCEXCL keeps an ordinary user out, but only until the last close', async () => {
  const asOwner = python(
    await mount([], { env: { SUDO_UID: `${USER.uid}`, SUDO_GID: `${USER.gid}` } }),
  );
  expect(
    await asOwner`
      def open_as_user():
          if os.fork() == 0:
              os.setgid(${USER.gid})
              os.setuid(${USER.uid})
              show(outcome(lambda: port(0) and "opened"))
              os._exit(0)
          os.wait()
      a = port(0)
      fcntl.ioctl(a, termios.TIOCEXCL)
      open_as_user()
      os.close(a)
      open_as_user()`,
  ).toEqual(['EBUSY', 'opened']);
});
