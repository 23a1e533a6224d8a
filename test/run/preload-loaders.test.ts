/** The preload library stops no program from starting, whichever loader that program has. */
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PRELOAD } from '../../src/native/preload.js';
import { bash, mount, output, run, sh } from '../support/mount.js';
import { buildProbe, expectToSeePort, SEES_PORT } from './preload-probe.js';
import { copyOfPackage, underRun } from './support.js';

test('the library asks for no other library, and for no version of a symbol', async () => {
  const dynamic = await output(run(['readelf', '--dynamic', PRELOAD]));
  expect(dynamic).toContain('(SYMTAB)');
  expect(dynamic).not.toMatch(/NEED/);
});

test.each(['cc', 'musl-gcc'])('a program that %s has built sees a port', async (compiler) => {
  await expectToSeePort(await buildProbe(compiler));
});

test.each(['cc', 'musl-gcc'])('a %s program and its child invite the server', async (compiler) => {
  const env = { probe: await buildProbe(compiler) };
  const script = 'TTYFS_PTRACER=$$ strace -f -e trace=prctl "$probe" /dev/null 2>&1';
  const calls = await output(run(underRun(script), { env }));
  expect(calls.match(/PR_SET_PTRACER/g)).toHaveLength(2);
});

test('a musl program sees a port from an activated shell', async () => {
  const env = { probe: await buildProbe('musl-gcc'), D: (await mount()).dir };
  const script = 'unset LD_PRELOAD; . "$D/activate"; "$probe" "$D/ttyS1"; ttyfs_deactivate';
  expect(await sh(script, { env })).toMatchObject({ status: 0, stdout: SEES_PORT, stderr: '' });
});

test('a script may evaluate LD_PRELOAD', async () => {
  const script = 'set +u; eval "LD_PRELOAD=$LD_PRELOAD"; stat -c %F $TTYFS_DIR/ttyS0';
  const stdout = 'character special file\n';
  expect(await run(underRun(script))).toMatchObject({ stdout, stderr: '' });
});

describe('on x86-64, beside a 32-bit program', () => {
  test('a 32-bit program gets no warning, under run or from an activated shell', async () => {
    const env = { probe: await buildProbe('cc', '-m32'), D: (await mount()).dir };
    const quiet = { status: 0, stdout: expect.stringContaining('stat 20666 1:3'), stderr: '' };
    expect(await run(underRun('"$probe" /dev/null'), { env })).toMatchObject(quiet);
    const script = 'unset LD_PRELOAD; . "$D/activate"; "$probe" /dev/null; ttyfs_deactivate';
    expect(await sh(script, { env })).toMatchObject(quiet);
  });

  test('a loader whose platform the build does not know gets the plain library', async () => {
    const { root, main } = copyOfPackage('plain');
    const folder = join(root, 'dist/native/linux-x64/platforms');
    for (const name of readdirSync(folder)) if (!name.includes('$')) rmSync(join(folder, name));
    const job = [main, 'run', '--', ...bash('test -c $TTYFS_DIR/ttyS0')];
    expect(await run(job)).toMatchObject({ status: 0, stderr: '' });
  });
});
