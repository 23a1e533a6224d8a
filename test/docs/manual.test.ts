// Runs every `sh` and `js` block of the manual. If an `output` block follows, it must match.
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bash, output, ROOT, run, sh, start, tempDir } from '../support/mount.js';

const pagesIn = (dir) => readdirSync(join(ROOT, dir)).map((name) => join(dir, name));
const PAGES = ['README.md', ...pagesIn('docs'), ...pagesIn('native-notes')];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');

function blocksOf(page) {
  const text = textOf(page);
  return [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map((match) => ({
    tag: match[1],
    code: match[2],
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

const examples = PAGES.flatMap((page) =>
  blocksOf(page)
    .map((block, i, all) => ({ ...block, next: all[i + 1] }))
    .filter(({ tag }) => tag in RUNNERS),
);

test.each(examples)('the example at $place', async ({ tag, code, next }) => {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/ttyfs'));
  const { status, stdout, stderr } = await RUNNERS[tag](code, cwd);
  expect(status, stderr).toBe(0);
  if (next?.tag === 'output') expect(stdout).toBe(next.code);
});

test("the README's three terminals", async () => {
  const [mount, cat, echo] = blocksOf('README.md')[0].code.split('\n');
  const options = { cwd: ROOT, env: { HOME: tempDir() } };
  await start(bash(mount), options).waitFor(/^Stop with /m);
  const reader = start(bash(cat), options);
  // Bytes are lost until the reader has its port open, which raises DSR at the other end.
  await output(
    sh(`until grep -q '^0:.*DSR' ~/tty/proc/tty/driver/PXA*; do sleep 0.05; done`, options),
  );
  await output(sh(echo, options));
  await reader.waitFor('hello\n');
  expect(await reader.stop('SIGINT')).toMatchObject({ signal: 'SIGINT', stdout: 'hello\n' });
});

describe.each(PAGES)('%s', (page) => {
  const anchorsOf = (path) =>
    [...textOf(path).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

  test('names only files and headings that exist', () => {
    const prose = textOf(page).replace(/^```.*?^```$/gms, '');
    const links = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)];
    const brokenLinks = links.filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    const sources = [...prose.matchAll(/`([\w-]+\/[\w./-]+\.(?:ts|c))`/g)];
    const missing = sources.filter(
      ([, path]) => !['.', 'src'].some((base) => existsSync(join(ROOT, base, path))),
    );
    expect([...brokenLinks, ...missing].map(([text]) => text)).toEqual([]);
  });
});
