// A test's file name gives its suite: `npm test` is for anyone, and `npm run test:system` has what
// needs root, a namespace, a daemon or a long time. `npm run test:vm` has what needs another kernel,
// or a change to a kernel's settings.
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SYSTEM = 'test/**/*.system.test.ts';
const VM = 'test/**/*.vm.test.ts';
const setupFiles = ['test/support/x64-only.ts'];
const limitMs = 60_000 * Number(process.env.TTYFS_TEST_PATIENCE ?? 1);
const limits = { testTimeout: limitMs, hookTimeout: limitMs };

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // Tests mostly wait for a line, so vitest need not keep a core for itself.
    maxWorkers: availableParallelism(),
    projects: [
      {
        test: {
          name: 'anyone',
          include: ['test/**/*.test.ts'],
          exclude: [SYSTEM, VM],
          setupFiles,
          ...limits,
        },
      },
      { test: { name: 'system', include: [SYSTEM], setupFiles, ...limits } },
      { test: { name: 'vm', include: [VM], testTimeout: 600_000, hookTimeout: 600_000 } },
    ],
  },
});
