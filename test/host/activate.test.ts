/** `. DIR/activate`, in each shell. What it does under Yama is in yama.vm.test.ts. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { copyOfPackage } from '../run/support.js';
import { MAIN, output, run, start, tempDir } from '../support/mount.js';

const AWKWARD = 'it\'s "a:b" $(c) `d` \\e *\né';
const FILES = { sh: 'activate', bash: 'activate', zsh: 'activate', fish: 'activate.fish' };

async function serve(main: string, dir: string) {
  const server = start([process.execPath, main, 'mount', dir]);
  await server.waitFor('Stop with');
  return server;
}

describe.each(Object.entries(FILES))('%s', (shell, file) => {
  /** The script's words are the same in all four languages. `ttyfs` is not on its PATH. */
  function script(lines: string, env = {}) {
    const text = lines.replaceAll('ACTIVATE', `${shell === 'fish' ? 'source' : '.'} "$D/${file}"`);
    const PATH = `${join(process.execPath, '..')}:/usr/bin:/bin`;
    const bare = { PATH, HOME: tempDir(), LD_PRELOAD: undefined, TTYFS_PTRACER: undefined };
    return run([shell, '-c', text], { env: { ...bare, ...env } });
  }

  test.each(['plain', AWKWARD])('works, and is undone, where paths are like %j', async (name) => {
    const D = join(tempDir(), name);
    // Node itself loads no module from a path with a backslash.
    await serve(copyOfPackage(name.replace('\\', '')).main, D);
    const { stdout, stderr } = await script(
      `env | sort | cksum
      ACTIVATE
      ACTIVATE
      stat -c %F "$TTYFS_DIR/ttyS0"
      stty -F "$TTYFS_DIR/ttyS0" speed
      ttyfs status | grep -c ^ttyS
      printenv LD_PRELOAD
      ttyfs_deactivate
      stat -c %F "$D/ttyS0"
      env | sort | cksum`,
      { D },
    );
    expect(stderr).toBe('');
    const [before, kind, speed, ports, preload, ...after] = stdout.trim().split('\n');
    expect([kind, speed, ports]).toEqual(['character special file', '9600', '4']);
    expect(after).toEqual(['regular empty file', before]);
    // A link that stood in for an awkward path is gone.
    expect(existsSync(preload)).toBe(name === 'plain');
  });

  test('is undone without taking away what was there, or what others have added', async () => {
    const D = join(tempDir(), 'tty');
    await serve(MAIN, D);
    const lines = `ACTIVATE
      export PATH="/added:$PATH"
      ttyfs_deactivate
      printenv TTYFS_DIR ASAN_OPTIONS PATH`;
    const env = { D, TTYFS_DIR: '/old', ASAN_OPTIONS: 'a=1:b=2', PATH: '/usr/bin:/bin' };
    expect(await output(script(lines, env))).toBe('/old\na=1:b=2\n/added:/usr/bin:/bin\n');
  });

  test('does no harm once the mount is gone, and works with the next one', async () => {
    const D = join(tempDir(), 'tty');
    await serve(MAIN, D);
    const lines = `ACTIVATE
      ttyfs unmount
      ls -d /
      ttyfs mount --daemon >/dev/null 2>&1
      stat -c %F "$D/ttyS0"
      ttyfs unmount`;
    expect(await script(lines, { D })).toMatchObject({
      stdout: '/\ncharacter special file\n',
      stderr: '',
    });
  });
});
