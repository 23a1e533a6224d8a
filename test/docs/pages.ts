/** The pages of the manual, and the examples in them. */
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, run, sh, tempDir } from '../support/mount.js';

const pagesIn = (dir) => readdirSync(join(ROOT, dir)).map((name) => join(dir, name));
export const PAGES = ['README.md', ...pagesIn('docs'), ...pagesIn('native-notes')];
export const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');

export function blocksOf(page) {
  const text = textOf(page);
  return [...text.matchAll(/^```(\w*) ?([^\n]*)\n(.*?)^```$/gms)].map((match) => ({
    tag: match[1],
    system: match[2] === 'system',
    code: match[3],
    place: `${page}:${text.slice(0, match.index).split('\n').length}`,
  }));
}

const RUNNERS = {
  sh: (code, cwd) => sh(code, { cwd }),
  js(code, cwd) {
    writeFileSync(join(cwd, 'example.mjs'), code);
    return run([process.execPath, 'example.mjs'], { cwd });
  },
};

/** Every `sh` and `js` block. One that is tagged as in "sh system" has `system` set. */
export const EXAMPLES = PAGES.flatMap((page) =>
  blocksOf(page)
    .map((block, i, all) => ({ ...block, next: all[i + 1] }))
    .filter(({ tag }) => tag in RUNNERS),
);

/** Runs an example. If an `output` block follows it, that must match. */
export async function checkExample({ tag, code, next }) {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/ttyfs'));
  const { status, stdout, stderr } = await RUNNERS[tag](code, cwd);
  expect(status, stderr).toBe(0);
  if (next?.tag === 'output') expect(stdout).toBe(next.code);
}
