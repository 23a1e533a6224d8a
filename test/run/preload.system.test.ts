/** The preload library under the oldest glibc that it supports, and on arm64. */
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { output, ROOT, run, sh, tempDir } from '../support/mount.js';
import { buildProbe, expectToSeePort } from './preload-probe.js';

const SLOW_MS = 600_000;
vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

describe('under glibc 2.28', () => {
  let sysroot: string;

  beforeAll(async () => {
    if ((await sh('command -v micromamba')).status !== 0) {
      throw new Error('this test gets glibc 2.28 from conda-forge: put micromamba on the PATH');
    }
    const prefix = join(tempDir(), 'glibc');
    const name = `sysroot_linux-${process.arch === 'x64' ? '64' : 'aarch64'}=2.28`;
    const create = ['micromamba', 'create', '-qy', '-p', prefix, '-c', 'conda-forge', name];
    await output(run(create, { timeoutMs: SLOW_MS }));
    const triplet = readdirSync(prefix).find((entry) => entry.endsWith('-conda-linux-gnu'));
    sysroot = join(prefix, triplet!, 'sysroot');
  });

  test.each([
    ['without libdl', []],
    ['with libdl', ['-Wl,--no-as-needed', '-ldl']],
  ])('a program %s sees a port', async (_, flags) => {
    const lib = join(sysroot, 'lib64');
    const old = [`--sysroot=${sysroot}`, `-B${sysroot}/usr/lib64`, `-L${lib}`];
    const probe = await buildProbe('cc', ...old, ...flags);
    const loader = [join(lib, 'ld-2.28.so'), '--library-path', lib];
    const loaded = await output(run([...loader, '--list', probe]));
    expect(loaded).toContain(`${lib}/libc.so.6`);
    expect(loaded.includes('libdl')).toBe(flags.length > 0);
    await expectToSeePort(...loader, probe);
  });
});

test('an arm64 program sees a port, under qemu-user', async () => {
  const root = tempDir();
  for (const part of ['scripts', 'src/native']) {
    cpSync(join(ROOT, part), join(root, part), { recursive: true });
  }
  const CC = join(root, 'cc');
  const compiler = 'clang --target=aarch64-linux-gnu -fuse-ld=lld';
  writeFileSync(CC, `#!/bin/sh\nexec ${compiler} "$@"\n`, { mode: 0o755 });
  const build = [process.execPath, 'scripts/build-native.mjs'];
  await output(run(build, { cwd: root, env: { CC }, timeoutMs: SLOW_MS }));
  // The folder is named after the Node that ran the build.
  const library = join(root, 'dist/native/linux-x64/ttyfs-preload.so');
  const qemu = ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', '-E', `LD_PRELOAD=${library}`];
  await expectToSeePort('env', '-u', 'LD_PRELOAD', ...qemu, await buildProbe(CC));
});
