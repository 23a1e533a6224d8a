/** Tests that judge a port, run once more in the guest with every mount on the CUSE transport. */
import { expect, test } from 'vitest';
import { output, ROOT } from '../support/mount.js';
import { useGuest } from '../support/vm/guest.js';

const LIMIT_MS = 900_000;
/**
 * Each file, with a pattern for the full names of its tests that are to run. Every file and every
 * mount starts Node, which is what takes the time here, so most of these share a mount.
 */
const SUITES = {
  'test/fuse/transports.test.ts': '^cuse (?!.*ends on SIGINT|nothing can be made)',
  'test/fuse/restart.test.ts': '(read|write|TCSETSW|carrier) restarts|reads on|setuid|or doubled',
  'test/programs/unlike-a-pty.test.ts': 'follow A|7E1|closed port|marked|tcdrain waits|rates get',
  'test/programs/libraries.test.ts': 'in_waiting follows',
  'test/programs/tools.test.ts': 'lrzsz',
  'test/storm/storm.system.test.ts': 'a storm .* at speed 1 ',
};
const guest = useGuest();

test(
  'the transport tests, real programs and a short storm pass',
  async () => {
    const vitest = ['node_modules/.bin/vitest', 'run', '--maxWorkers=1', '--reporter=json'];
    const chosen = [...Object.keys(SUITES), '-t', Object.values(SUITES).join('|')];
    const env = { TTYFS_TEST_TRANSPORT: 'cuse', TTYFS_TEST_PATIENCE: '5' };
    const { stdout, stderr } = await guest.run([...vitest, ...chosen], {
      cwd: ROOT,
      env,
      timeoutMs: LIMIT_MS,
    });
    expect(stdout, stderr).toMatch(/^\{/);
    const files = JSON.parse(stdout).testResults;
    const failures = files.flatMap(({ message, assertionResults }) => [
      ...(message ? [message] : []),
      ...assertionResults
        .filter(({ status }) => status === 'failed')
        .map(({ fullName, failureMessages }) => `${fullName}: ${failureMessages}`),
    ]);
    expect(failures).toEqual([]);
    for (const [path, pattern] of Object.entries(SUITES)) {
      const { assertionResults } = files.find(({ name }) => name.endsWith(path));
      const own = assertionResults.filter(({ fullName }) => new RegExp(pattern).test(fullName));
      expect([...new Set(own.map(({ status }) => status))], path).toEqual(['passed']);
    }
    // Only the transport loads the module.
    await output(guest.sh('test -e /dev/cuse'));
  },
  LIMIT_MS,
);
