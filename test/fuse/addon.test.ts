import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loadAddon } from '../../src/native/addon.js';

function node(args: string[], options = {}) {
  return spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 30_000, ...options });
}

/** Runs `code` in a process of its own, which must end by itself. */
function withAddon(code: string, root = '.') {
  const load = `const addon = (await import('./dist/native/addon.js')).loadAddon();`;
  return node(['--input-type=module', '-e', load + code], { cwd: root });
}

describe('the timer', () => {
  test.each([0, 300_000, 2_000_000])('is not early after %d ns', async (afterNs) => {
    const start = process.hrtime.bigint();
    await new Promise<void>((done) => {
      const timer = loadAddon().createTimer(() => (timer.close(), done()));
      timer.arm(afterNs);
    });
    expect(process.hrtime.bigint() - start).toBeGreaterThanOrEqual(afterNs);
  });

  test.each([
    ['keeps Node alive until it fires', 't.arm(20e6)', 'due\n'],
    ['lets Node end if never armed', '', ''],
    ['lets Node end once disarmed', 't.arm(1); t.disarm()', ''],
    ['lets Node end once closed', 't.arm(1); t.close(); t.close(); t.arm(1)', ''],
    ['keeps only the last deadline', 't.arm(3600e9); t.arm(1)', 'due\n'],
  ])('%s', (_name, code, stdout) => {
    const run = withAddon(`const t = addon.createTimer(() => console.log('due')); ${code}`);
    expect(run).toMatchObject({ status: 0, stdout, stderr: '' });
  });

  test('runs the promise jobs that its callback leaves', () => {
    const run = withAddon(`await new Promise((r) => addon.createTimer(r).arm(1)); console.log(1)`);
    expect(run).toMatchObject({ status: 0, stdout: '1\n' });
  });

  test('does not swallow an exception', () => {
    const run = withAddon(`addon.createTimer(() => { throw new Error('oops'); }).arm(1)`);
    expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining('oops') });
  });
});

test('allowPtraceBy works with or without Yama', () => {
  expect(withAddon('addon.allowPtraceBy(process.ppid)')).toMatchObject({ status: 0, stderr: '' });
});

test('the C code refuses a wrong argument', () => {
  const { syscalls } = loadAddon();
  expect(() => syscalls.detach('/no/such\0folder')).toThrow(TypeError);
  expect(() => syscalls.detach('x'.repeat(5000))).toThrow(TypeError);
  expect(() => syscalls.read(-1, 'text' as never, 0)).toThrow(TypeError);
  expect(syscalls.write(-1, new Uint8Array(1), 2)).toBe(-22);
});

describe('the build', () => {
  let root: string;
  const build = (env = {}) =>
    node(['scripts/build-native.mjs'], { cwd: root, env: { ...process.env, ...env } });
  const outDir = () => join(root, `dist/native/linux-${process.arch}`);

  beforeAll(() => {
    root = mkdtempSync(join(tmpdir(), 'ttyfs-build-'));
    for (const part of [
      'package.json',
      'scripts',
      'src/native',
      'dist/abi',
      'dist/base',
      'dist/native/addon.js',
    ]) {
      cpSync(part, join(root, part), { recursive: true });
    }
    symlinkSync(resolve('node_modules'), join(root, 'node_modules'));
  });
  afterAll(() => rmSync(root, { recursive: true }));

  test('is named as one cure for a missing addon, and fuse-native as the second', () => {
    expect(withAddon('', root).stderr).toMatch(/not built.*npm run build.*--transport fuse-native/);
  });

  test('says what to install if there is no compiler, and leaves no file', () => {
    const run = build({ CC: 'no-such-compiler' });
    expect(run.status).toBe(1);
    expect(run.stderr).toMatch(/^ttyfs: the C compiler 'no-such-compiler'.*apt install.*\n$/);
    expect(readdirSync(outDir())).toEqual([]);
  });

  test('gives no warning, and runs again only for a newer source', () => {
    expect(build()).toMatchObject({ status: 0, stderr: '' });
    expect(withAddon('', root).status).toBe(0);
    expect(build({ CC: 'false' }).status).toBe(0);

    const { mtime, ino } = statSync(join(outDir(), 'ttyfs.node'));
    const later = new Date(mtime.getTime() + 1000);
    utimesSync(join(root, 'src/native/addon.h'), later, later);
    expect(build({ CC: 'false' }).stderr).toContain('does not compile');
    expect(statSync(join(outDir(), 'ttyfs.node')).ino).toBe(ino);
  });
});
