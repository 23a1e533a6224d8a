/** The package as its users get it: from `npm pack` and from a git URL, outside the checkout. */
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { output, ROOT, run, type RunOptions, sh, tempDir } from '../support/mount.js';

const SLOW_MS = 600_000;
vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

const NATIVE = `dist/native/linux-${process.arch}`;
const PARTS = [
  'launcher',
  ...(process.arch === 'x64' ? ['platforms'] : []),
  'ttyfs-preload.so',
  'ttyfs.node',
];
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const entries = Object.keys(manifest.exports)
  .filter((path) => manifest.exports[path].types)
  .map((path) => join('ttyfs', path));

/** What `npm test` tells its scripts of the checkout must not reach another npm. */
const NO_NPM = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(command|package_|lifecycle_|config_local_prefix)/.test(name))
    .map((name) => [name, undefined]),
);

function npm(args: string[], cwd: string, env: RunOptions['env'] = {}) {
  const quick = ['--prefer-offline', '--no-audit', '--no-fund'];
  return run(['npm', ...args, ...quick], { cwd, env: { ...NO_NPM, ...env }, timeoutMs: SLOW_MS });
}

/** A new project that depends on the package. */
async function install(args: string[], env?: RunOptions['env']) {
  const project = tempDir();
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await output(npm(['install', ...args], project, env));
  return { project, installed: join(project, 'node_modules/ttyfs') };
}

async function expectMainJob(project: string) {
  const script = `
    ttyfs() { node_modules/.bin/ttyfs "$@"; }
    ttyfs mount tty --raw --daemon >/dev/null
    trap 'ttyfs unmount tty >/dev/null' EXIT
    exec 3<tty/ttyS1; echo hello >tty/ttyS0; head -c6 <&3; exec 3<&-
    echo 'version: 1' >board.yaml
    ttyfs run --dev --board board.yaml -- sh -c 'test /dev/ttyS0 -ef $TTYFS_DIR/ttyS0 && stat -c %F /dev/ttyS0'`;
  expect(await output(sh(script, { cwd: project }))).toBe('hello\ncharacter special file\n');
}

async function expectTypes(project: string, ...extra: string[]) {
  // The project's own development tools.
  mkdirSync(join(project, 'node_modules/@types'), { recursive: true });
  for (const name of ['@types/node', 'vitest']) {
    const path = join(project, 'node_modules', name);
    if (!existsSync(path)) symlinkSync(join(ROOT, 'node_modules', name), path);
  }
  const imports = entries.map((entry, n) => `export * as entry${n} from '${entry}';\n`);
  writeFileSync(join(project, 'use.ts'), imports.join(''));
  const tsc = [process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), 'use.ts'];
  const options = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'esnext'];
  await output(run([...tsc, ...options, ...extra], { cwd: project, timeoutMs: SLOW_MS }));
}

let repository: string;
let tarball: string;
let fromTarball: Awaited<ReturnType<typeof install>>;

beforeAll(async () => {
  // A copy, since packing builds, and other tests are running the checkout's build.
  repository = tempDir();
  const list = ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of (await output(run(list, { cwd: ROOT }))).split('\0')) {
    if (!file || !existsSync(join(ROOT, file))) continue;
    cpSync(join(ROOT, file), join(repository, file), { recursive: true, verbatimSymlinks: true });
  }
  const commit = 'git -c user.name=test -c user.email=test@example.com commit -qm all';
  await output(sh(`git init -q; git add -A; ${commit}`, { cwd: repository }));
  symlinkSync(join(ROOT, 'node_modules'), join(repository, 'node_modules'));
  await output(npm(['pack'], repository));
  tarball = join(repository, `ttyfs-${manifest.version}.tgz`);
  fromTarball = await install([tarball, '--ignore-scripts']);
});

test('no binary is committed', async () => {
  const files = await output(run(['git', 'ls-files', '--eol'], { cwd: repository }));
  expect(files).toContain('package.json');
  expect(files.split('\n').filter((line) => line.startsWith('i/-text'))).toEqual([]);
});

test('the tarball carries the compiled parts, and runs with install scripts off', async () => {
  expect(readdirSync(join(fromTarball.installed, NATIVE))).toEqual(PARTS);
  expect(readdirSync(fromTarball.installed)).not.toContain('test');
  await expectMainJob(fromTarball.project);
});

test("the tarball's types resolve", () => expectTypes(fromTarball.project));

test('its install step keeps parts that work, builds others, and never fails', async () => {
  const { project, installed } = fromTarball;
  const installStep = (env = {}) => npm(['run', '--silent', 'install'], installed, env);
  const noCompiler = { CC: 'no-such-compiler' };
  expect(await installStep(noCompiler)).toMatchObject({ status: 0, stderr: '' });

  writeFileSync(join(installed, NATIVE, 'ttyfs-preload.so'), 'for another C library');
  const failed = await installStep(noCompiler);
  expect(failed.status).toBe(0);
  expect(failed.stderr).toMatch(/no-such-compiler.*--transport fuse-native/);
  const fallback = ['node_modules/.bin/ttyfs', 'run', '--transport', 'fuse-native'];
  await output(run([...fallback, 'sh', '-c', 'test -e $TTYFS_DIR/ttyS0'], { cwd: project }));

  rmSync(join(installed, NATIVE), { recursive: true });
  expect(await installStep()).toMatchObject({ status: 0, stderr: '' });
  await expectMainJob(project);
});

test('an install from a git URL runs, and its types resolve', async () => {
  // npm installs the optional node-pty in order to build us. Without C++ that takes no time.
  const url = `git+file://${repository}`;
  const { project } = await install([url, '--omit=optional'], { CXX: 'false' });
  await expectMainJob(project);
  await expectTypes(project, '--skipLibCheck');
});
