/** What the command-line tools may do only as root. */
import { expect, test } from 'vitest';
import { mount, output } from '../support/mount.js';

test('setserial sets closing_wait', async () => {
  const { sh } = await mount();
  const script = 'setserial tty/ttyS0 closing_wait 500; setserial -a tty/ttyS0';
  expect(await output(sh(script))).toMatch(/closing_wait: 500\b/);
});
