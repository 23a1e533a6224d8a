/** The loader of the bundle, and the bytecode that it takes or leaves. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cachePath, compile, load } from '../../src/host/bundle-loader.js';
import { output, ROOT, run, tempDir } from '../support/mount.js';

const BUNDLE = join(ROOT, 'dist/bundle');
const [ONE, TWO] = [1, 2].map((value) => Buffer.from(`module.exports = ${value}`));

function fileWith(source: Buffer | string, ...cache: Buffer[]) {
  const path = join(tempDir(), 'file.cjs');
  writeFileSync(path, source);
  if (cache.length > 0) writeFileSync(cachePath(path), Buffer.concat(cache));
  return path;
}

const bytecode = (source: Buffer) => compile('file.cjs', source).createCachedData();

test('a cache that starts with the source is what runs', () => {
  expect(load(fileWith(ONE, ONE, bytecode(TWO)))).toBe(2);
});

test.each([
  ['missing', []],
  ['from a source of the same length', [TWO, bytecode(TWO)]],
  ['cut short', [ONE, bytecode(TWO).subarray(0, -16)]],
  ['no bytecode', [ONE, Buffer.alloc(100)]],
])('a cache that is %s is passed over', (_, cache) => {
  expect(load(fileWith(ONE, ...cache))).toBe(1);
});

test('a stack names the file and its line, and a file that threw throws again', () => {
  const path = fileWith('\nthrow new Error(new Error().stack)');
  expect(() => load(path)).toThrow(`${path}:2:`);
  expect(() => load(path)).toThrow(`${path}:2:`);
});

test("a new Node takes the build's bytecode", async () => {
  const script = `const { cachePath, compile } = require('./bundle-loader.cjs');
    const source = fs.readFileSync('main.cjs'), cache = fs.readFileSync(cachePath('main.cjs'));
    String(compile('main.cjs', source, cache.subarray(source.length)).cachedDataRejected)`;
  expect(await output(run([process.execPath, '-p', script], { cwd: BUNDLE }))).toBe('false\n');
});

test.each(['commander/LICENSE', 'strip-json-comments/license'])('the bundle has %s', (file) => {
  const licence = readFileSync(join(ROOT, 'node_modules', file), 'utf8');
  const files = readdirSync(BUNDLE).filter((name) => name.endsWith('.cjs'));
  expect(files.some((name) => readFileSync(join(BUNDLE, name)).includes(licence))).toBe(true);
});
