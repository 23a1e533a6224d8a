import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { asUser, output, ROOT, run, sh, tempDir, USER, inUserWorld } from '../support/mount.js';

const REAL_TOOLS =
  'bash chmod cut dirname env find getent mkdir mv realpath rm setpriv stat touch uname';
const LOCK = { packages: { '': {}, 'node_modules/a': { version: '1' } } };

let checkout: string;
let bin: string;

function put(path: string, text: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: 0o755 });
}

/** A program that notes its call, and then runs `script`. */
function mock(name: string, script = '') {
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
    'src/main.ts': '',
    'scripts/build-native.mjs': `${note('native')} fs.mkdirSync('dist/native', { recursive: true }); })`,
    'node_modules/typescript/bin/tsc': `${note('tsc')} fs.cpSync('main.js', 'dist/cli/main.js'); })`,
    'main.js': 'console.log(JSON.stringify([process.cwd(), ...process.argv.slice(2)]))',
  };
  for (const [name, text] of Object.entries(files)) put(join(checkout, name), text);
  for (const name of ['cc', 'g++', 'make', 'python3', 'apt-get']) mock(name);
  mock('npm', '/bin/cp package-lock.json node_modules/.package-lock.json');
  symlinkSync(process.execPath, join(bin, 'node'));
  await output(sh(`for tool in ${REAL_TOOLS}; do ln -s "$(type -P $tool)" ${bin}; done`));
});

async function callsOf(...args: string[]) {
  put(join(checkout, 'calls'), '');
  const printed = await output(
    run([join(checkout, 'mount.sh'), ...args], { cwd: bin, env: { PATH: bin } }),
  );
  expect(JSON.parse(printed)).toEqual([bin, 'mount', ...args]);
  return readFileSync(join(checkout, 'calls'), 'utf8').split('\n').slice(0, -1);
}

test('mount.sh does only what is needed, and hands its arguments on', async () => {
  expect(await callsOf('a b', '$(c)')).toEqual(['npm ci', 'tsc', 'native']);
  appendFileSync(join(checkout, 'src/main.ts'), ' ');
  expect(await callsOf('--transport', 'fuse-native')).toEqual(['tsc']);
  expect(await callsOf()).toEqual(['native']);
  expect(await callsOf()).toEqual([]);

  // As a switch of branches does.
  put(join(checkout, 'package-lock.json'), JSON.stringify(LOCK));
  expect(await callsOf()).not.toContain('npm install');
  put(join(checkout, 'package-lock.json'), JSON.stringify(LOCK).replace('1', '2'));
  expect(await callsOf()).toContain('npm install');
});

test('root gets a missing system package through apt', async () => {
  rmSync(join(bin, 'cc'));
  mock('apt-get', `echo "$*" >> ${checkout}/apt`);
  await callsOf();
  expect(readFileSync(join(checkout, 'apt'), 'utf8')).toMatch(/ update\n.* install .* gcc\n$/);
});

test('a user who may not install is given the command', async () => {
  const { status, stderr } = await run(asUser(['env', `PATH=${bin}`, join(checkout, 'mount.sh')]));
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: 'ttyfs: system packages are missing; run: sudo apt-get install fuse3\n',
  });
});

test("under sudo, all that is made in a user's checkout is that user's", async () => {
  const script = `
    chown -R ${USER.uid} .
    SUDO_UID=${USER.uid} SUDO_GID=${USER.gid} PATH=${bin} ./mount.sh >&2
    cat calls; find . ! -uid ${USER.uid}`;
  const printed = await output(run(inUserWorld(['bash', '-ec', script]), { cwd: checkout }));
  expect(printed).toBe('npm ci\ntsc\nnative\n');
});

test('an old Node is named', async () => {
  rmSync(join(bin, 'node'));
  mock('node', 'echo v18.19.0');
  await expect(callsOf()).rejects.toThrow(
    'Node.js 20 or later is not on the PATH (found: v18.19.0)',
  );
});
