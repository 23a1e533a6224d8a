/** What is said and done on arm64, as far as a faked architecture shows it. */
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bin, checkout, mock, put } from '../cli/mock-checkout.js';
import { MAIN, output, ROOT, run, tempDir } from '../support/mount.js';

const AS_ARM64 = "Object.defineProperty(process, 'arch', { value: 'arm64' });";

function nodeAsArm64(args: string[], env = {}) {
  const fake = join(tempDir(), 'arm64.cjs');
  // Packages ask the os module. fuse-native's loader also looks for a build of its own.
  put(fake, `${AS_ARM64} require('os').arch = () => 'arm64';`);
  return run([process.execPath, '--require', fake, ...args], { env });
}

test('the fallback is not offered for a missing addon', async () => {
  const addon = JSON.stringify(join(ROOT, 'dist/native/addon.js'));
  // No machine has a build for this architecture.
  const script = `${AS_ARM64.replace('arm64', 'arm64-unbuilt')} (await import(${addon})).loadAddon()`;
  const { stderr } = await run([process.execPath, '--input-type=module', '-e', script]);
  expect(stderr).toMatch(/the native addon is not built: .*which needs a C compiler\n/);
});

test('who asks for the fallback is sent to the direct transport', async () => {
  const mount = [MAIN, 'mount', tempDir(), '--transport', 'fuse-native'];
  expect(await nodeAsArm64(mount, { PREBUILDS_ONLY: '1' })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/not built for arm64, so use --transport direct\n$/),
  });
});

test('the fallback is not offered for a build that fails', async () => {
  put(
    join(checkout, 'scripts/real.mjs'),
    readFileSync(join(ROOT, 'scripts/build-native.mjs'), 'utf8'),
  );
  await output(run(['cp', '-r', join(ROOT, 'src/native'), join(checkout, 'src')]));
  const { stderr } = await nodeAsArm64([join(checkout, 'scripts/real.mjs')], { CC: 'no-such-cc' });
  expect(stderr).toContain("'no-such-cc' does not run");
  expect(stderr).not.toContain('fuse-native');
});

test.each([
  ['aarch64', 0, /^(?!.*fuse-native)/s],
  ['x86_64', 1, /the tests need fuse-native/],
])(
  'set-up on %s, where the fallback does not load, ends with %i',
  async (machine, status, said) => {
    rmSync(join(bin, 'uname'));
    mock('uname', `echo ${machine}`);
    put(join(checkout, 'scripts/system-packages.sh'), '#!/bin/sh\necho "$@" >&2\n');
    appendFileSync(join(checkout, 'node_modules/fuse-native/index.js'), 'throw 1');
    const setUp = run([join(checkout, 'scripts/set-up.sh'), 'test'], { env: { PATH: bin } });
    expect(await setUp).toMatchObject({ status, stderr: expect.stringMatching(said) });
  },
);
