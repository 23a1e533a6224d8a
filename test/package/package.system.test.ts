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
import { dirname, join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { output, ROOT, run, type RunOptions, sh, tempDir } from '../support/mount.js';
import { condaNode } from './conda-node.js';

const SLOW_MS = 600_000;
vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

const PNPM = 'pnpm@10.34.10';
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
async function install(args: string[]) {
  const project = tempDir();
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await output(npm(['install', ...args], project));
  return { project, installed: join(project, 'node_modules/ttyfs') };
}

/** The output of `script`, run where the package is installed. No process of Node's may warn. */
async function inProject(project: string, script: string, env: RunOptions['env'] = {}) {
  const warnings = join(tempDir(), 'warnings');
  writeFileSync(warnings, '');
  // The tests' usual PATH has the checkout's ttyfs.
  const PATH = env.PATH ?? pathWith(dirname(process.execPath));
  const NODE_OPTIONS = `--redirect-warnings=${JSON.stringify(warnings)}`;
  const options = { cwd: project, env: { ...NO_NPM, PATH, NODE_OPTIONS }, timeoutMs: SLOW_MS };
  const printed = await output(sh(script, options));
  expect(readFileSync(warnings, 'utf8')).toBe('');
  return printed;
}

function pathWith(nodeFolder: string) {
  return `${nodeFolder}:/usr/bin:/bin:/usr/sbin:/sbin`;
}

async function expectMainJob(project: string, env?: RunOptions['env']) {
  const script = `
    node_modules/.bin/ttyfs mount tty --raw --daemon >/dev/null
    trap 'node_modules/.bin/ttyfs unmount tty >/dev/null' EXIT
    . tty/activate
    [[ $(command -v ttyfs) -ef node_modules/ttyfs/dist/bin/ttyfs ]] || type ttyfs
    stty -F tty/ttyS0 speed
    exec 3<tty/ttyS1; echo hello >tty/ttyS0; head -c6 <&3; exec 3<&-
    echo 'version: 1' >board.yaml
    ttyfs run --dev --board board.yaml -- sh -c 'test /dev/ttyS0 -ef $TTYFS_DIR/ttyS0 && stat -c %F /dev/ttyS0'`;
  expect(await inProject(project, script, env)).toBe('9600\nhello\ncharacter special file\n');
}

async function expectProgramsAtFarEnds(project: string, env?: RunOptions['env']) {
  const script = `
    node_modules/.bin/ttyfs run --raw --wire 'ttyS0=exec:printf exec,; read -r _' \\
      --wire "ttyS1=pty:$PWD/link" -- sh -ec '
        head -c5 $TTYFS_DIR/ttyS0
        exec 3<$TTYFS_DIR/ttyS1 4>link; printf pty >&4; head -c3 <&3'`;
  expect(await inProject(project, script, env)).toBe('exec,pty');
}

/** What `ttyfs doctor` says of node-pty. */
async function ptyFinding(project: string) {
  return inProject(project, "node_modules/.bin/ttyfs doctor | grep -A3 ' node-pty '");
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
  await expectProgramsAtFarEnds(fromTarball.project);
});

test('pnpm, which runs no install scripts, makes a whole install too', async () => {
  const project = tempDir();
  writeFileSync(join(project, 'package.json'), '{}');
  const pnpm = ['npx', '--yes', '--prefer-offline', PNPM, `--store-dir=${tempDir()}`];
  await output(run([...pnpm, 'add', tarball], { cwd: project, env: NO_NPM, timeoutMs: SLOW_MS }));
  await expectMainJob(project);
  await expectProgramsAtFarEnds(project);
});

test('doctor warns of a node-pty that is missing or does not load, and its cures work', async () => {
  const { project } = await install([tarball, '--ignore-scripts', '--omit=optional']);
  async function expectCured(cause: string) {
    const finding = await ptyFinding(project);
    expect(finding).toMatch(new RegExp(`^warning +node-pty .*${cause}`));
    const [, cure] = /run '(.*?)'/.exec(finding)!;
    // Or node-gyp would download the headers.
    const env = { ...NO_NPM, npm_config_nodedir: dirname(dirname(process.execPath)) };
    await output(sh(cure, { cwd: project, env, timeoutMs: SLOW_MS }));
    expect(await ptyFinding(project)).toMatch(/^ok +node-pty /);
  }
  await expectCured('is not installed');
  const prebuilt = `node_modules/node-pty/prebuilds/linux-${process.arch}/pty.node`;
  writeFileSync(join(project, prebuilt), 'for another C library');
  await expectCured('does not load');
});

describe.each([22, 24])("on conda-forge's Node %i", (major) => {
  let env: { PATH: string };
  let project: string;
  let installed: string;

  beforeAll(async () => {
    env = { PATH: pathWith(await condaNode(major)) };
    ({ project, installed } = await install([tarball, '--ignore-scripts']));
    expect(await inProject(project, 'node --version', env)).toMatch(new RegExp(`^v${major}\\.`));
  });
  beforeEach(() => rmSync(join(installed, NATIVE), { recursive: true, force: true }));

  test('the C builds, and the main job runs with no warning', async () => {
    expect(await inProject(installed, 'node scripts/install.mjs 2>&1', env)).toBe('');
    await expectMainJob(project, env);
    await expectProgramsAtFarEnds(project, env);
  });

  test("fuse-native runs on Node's own timers with no warning", async () => {
    const script = `
      node_modules/.bin/ttyfs run --transport fuse-native --raw --baud 921600 -- sh -ec '
        exec 3<$TTYFS_DIR/ttyS1; printf %2000s >$TTYFS_DIR/ttyS0; head -c2000 <&3 | wc -c'`;
    expect(await inProject(project, script, env)).toBe('2000\n');
  });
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
  expect(failed.stderr).toContain('no-such-compiler');
  expect(failed.stderr.includes('--transport fuse-native')).toBe(process.arch === 'x64');

  rmSync(join(installed, NATIVE), { recursive: true });
  expect(await installStep()).toMatchObject({ status: 0, stderr: '' });
  await expectMainJob(project);
});

test('an install from a git URL runs, and its types resolve', async () => {
  const url = `git+file://${repository}`;
  const { project } = await install([url, '--omit=optional']);
  await expectMainJob(project);
  await expectTypes(project, '--skipLibCheck');
});
