/** The examples for the shell and for pytest, run as their comments say. */
import { expect, test } from 'vitest';
import { output, PYTHON, ROOT, run, ttyfs } from '../support/mount.js';
import { underRun } from './support.js';

test('ask-modem.sh prints an answer, and fails on ERROR and on silence', async () => {
  const script = `
    ask=examples/shell/ask-modem.sh
    $ask $TTYFS_DIR/ttyS0 ATI
    $ask $TTYFS_DIR/ttyS0 ATX || echo "status $?"
    TIMEOUT=0.2 $ask $TTYFS_DIR/ttyS3 AT || echo "status $?"`;
  const job = underRun(script, '--wire', 'ttyS0=device:examples/devices/modem.mjs');
  const { stdout, stderr } = await run(job, { cwd: ROOT, env: { TIMEOUT: '30' } });
  expect(stdout).toBe('ttyfs modem\nstatus 1\nstatus 1\n');
  expect(stderr).toMatch(/^the modem refused ATX\nno answer from .*ttyS3\n$/);
});

test('the pytest example passes', async () => {
  const pytest = [PYTHON, '-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider', 'examples/pytest'];
  expect(await output(ttyfs(['run', '--', ...pytest], { cwd: ROOT }))).toMatch(/^5 passed/m);
});
