/** SIGIO and the controlling terminal in an activated shell, beside a kernel pty. */
import { beforeEach, expect, test } from 'vitest';
import { mount } from '../support/mount.js';
import { python } from './python.js';
import { PORTS, PTY, SCRIPTS } from './terminal-scripts.js';

let py;
beforeEach(async () => {
  py = python(await mount(['--raw']), { activated: true });
});

test.each(Object.entries(SCRIPTS))('%s', async (_, [script, shown]) => {
  expect(await py`${PTY}${script}`).toEqual(shown);
  expect(await py`${PORTS}${script}`).toEqual(shown);
});

test('a hangup brings SIGIO, and ends O_ASYNC', async () => {
  expect(
    await py`${PORTS}
      set_async(near, True)
      os.close(far)
      show(await_signal(signal.SIGIO), is_async(near), outcome(set_async, near, True))`,
  ).toEqual(['SIGIO', false, 'ENOTTY']);
});
