/** Gives each test a checkout with the real scripts, for the tests of mount.sh. */
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect } from 'vitest';
import { output, ROOT, run, sh, tempDir } from '../support/mount.js';

const REAL_TOOLS =
  'bash chmod cut dirname env find getent mkdir mv realpath rm setpriv stat touch uname';
export const LOCK = { packages: { '': {}, 'node_modules/a': { version: '1' } } };

export let checkout: string;
export let bin: string;

export function put(path: string, text: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: 0o755 });
}

/** A program that notes its call, and then runs `script`. */
export function mock(name: string, script = '') {
  put(join(bin, name), `#!/bin/sh\necho "${name} $1" >> ${checkout}/calls\n${script}\n`);
}

/** The real scripts, in a checkout whose compilers and installers are mocks. */
beforeEach(async () => {
  checkout = tempDir();
  bin = join(checkout, 'bin');
  for (const name of ['mount.sh', 'scripts'])
    cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  const note = (what: string) =>
    `import('fs').then((fs) => { fs.appendFileSync('calls', '${what}\\n');`;
  const files = {
    'package-lock.json': JSON.stringify(LOCK),
    'tsconfig.json': '',
    'src/cli/main.ts': '',
    'scripts/bundle.mjs': '',
    'scripts/build-native.mjs': `
      import { appendFileSync } from 'node:fs';
      import { refresh } from './refresh.mjs';
      await refresh('native', ['src'], () => {
        appendFileSync('calls', 'native\\n');
        appendFileSync('native', '');
      });`,
    'node_modules/typescript/bin/tsc': `${note('tsc')} fs.cpSync('main.js', 'dist/cli/main.js'); })`,
    'node_modules/fuse-native/index.js': '',
    'node_modules/node-pty/index.js': '',
    'main.js': 'console.log(JSON.stringify([process.cwd(), ...process.argv.slice(2)]))',
  };
  for (const [name, text] of Object.entries(files)) put(join(checkout, name), text);
  for (const name of ['cc', 'fusermount3', 'apt-get']) mock(name);
  mock('npm', '/bin/cp package-lock.json node_modules/.package-lock.json');
  symlinkSync(process.execPath, join(bin, 'node'));
  await output(sh(`for tool in ${REAL_TOOLS}; do ln -s "$(type -P $tool)" ${bin}; done`));
});

export async function callsOf(...args: string[]) {
  put(join(checkout, 'calls'), '');
  const printed = await output(
    run([join(checkout, 'mount.sh'), ...args], { cwd: bin, env: { PATH: bin } }),
  );
  expect(JSON.parse(printed)).toEqual([bin, 'mount', ...args]);
  return readFileSync(join(checkout, 'calls'), 'utf8').split('\n').slice(0, -1);
}
