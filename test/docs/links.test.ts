// What the manual points to must be there, in a checkout and in the packed tarball.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/mount.js';
import { PAGES, textOf } from './pages.js';

/** npm packs these three whatever `files` says. A pattern in `files` matches nothing here. */
const PACKED = [
  'README.md',
  'LICENSE',
  'package.json',
  ...JSON.parse(textOf('package.json')).files,
];
const isPacked = (path) => PACKED.some((entry) => `${path}/`.startsWith(`${entry}/`));

const proseOf = (page) => textOf(page).replace(/^```.*?^```$/gms, '');
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

describe.each(PAGES)('%s', (page) => {
  const links = [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(
    ([, file, anchor]) => ({ target: file ? join(dirname(page), file) : page, anchor }),
  );

  test('names only files and headings that exist', () => {
    const broken = links.filter(
      ({ target, anchor }) =>
        !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    );
    const missing = [...proseOf(page).matchAll(/`([\w-]+\/[\w./-]+\.(?:ts|c))`/g)]
      .map(([, path]) => path)
      .filter((path) => !['.', 'src'].some((base) => existsSync(join(ROOT, base, path))));
    expect([...broken, ...missing]).toEqual([]);
  });

  test('is in the tarball, with all that it links to', () => {
    const paths = [page, ...links.map(({ target }) => target)];
    expect(paths.filter((path) => !isPacked(path))).toEqual([]);
  });
});
