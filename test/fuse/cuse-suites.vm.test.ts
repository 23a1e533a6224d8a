/** The suites that judge a port, run once more in the guest with every mount on the CUSE transport. */
import { expect, test } from 'vitest';
import { output, ROOT } from '../support/mount.js';
import { useGuest } from '../support/vm/guest.js';

const LIMIT_MS = 900_000;
const SUITES = ['test/fuse/transports.test', 'test/programs', 'test/storm/storm.system.test'];
const guest = useGuest();

test(
  'the transport tests, real programs and a short storm pass',
  async () => {
    const vitest = ['node_modules/.bin/vitest', 'run', '--maxWorkers=1', '--reporter=json'];
    const env = { TTYFS_TEST_TRANSPORT: 'cuse', TTYFS_TEST_PATIENCE: '5' };
    const { stdout, stderr } = await guest.run([...vitest, ...SUITES], {
      cwd: ROOT,
      env,
      timeoutMs: LIMIT_MS,
    });
    expect(stdout, stderr).toMatch(/^\{/);
    const files = JSON.parse(stdout).testResults;
    const failures = files.flatMap(({ message, assertionResults }) => [
      ...(message ? [message] : []),
      ...assertionResults
        .filter(({ status }) => status !== 'passed')
        .map(({ fullName, failureMessages }) => `${fullName}: ${failureMessages}`),
    ]);
    expect(failures).toEqual([]);
    for (const suite of SUITES) expect(files.map(({ name }) => name).join()).toContain(suite);
    // Only the transport loads the module.
    await output(guest.sh('test -e /dev/cuse'));
  },
  LIMIT_MS,
);
