/** Calls that block on a real mount, and that only root can end: TIOCVHANGUP is privileged. */
import { test } from 'vitest';
import { FAST, scenario } from './client.js';

test(
  'a hangup wakes a poll that waits for no event',
  scenario(
    FAST,
    `
    a, poll = port(0), select.poll()
    poll.register(a, 0)
    wait = Background(poll.poll).blocked()
    fcntl.ioctl(a, 0x5437)  # TIOCVHANGUP
    equal(wait.result(), [(a, select.POLLERR | select.POLLHUP)])`,
  ),
);
