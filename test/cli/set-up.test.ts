import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bin, callsOf, checkout, LOCK, mock, put } from './mock-checkout.js';

test('mount.sh does only what is needed, and hands its arguments on', async () => {
  expect(await callsOf('a b', '$(c)')).toEqual(['npm ci', 'tsc', 'native']);
  appendFileSync(join(checkout, 'src/cli/main.ts'), ' ');
  expect(await callsOf('--transport', 'fuse-native')).toEqual(['tsc']);
  expect(await callsOf()).toEqual(['native']);
  expect(await callsOf()).toEqual([]);

  // As a switch of branches does.
  put(join(checkout, 'package-lock.json'), JSON.stringify(LOCK));
  expect(await callsOf()).not.toContain('npm install');
  put(join(checkout, 'package-lock.json'), JSON.stringify(LOCK).replace('1', '2'));
  expect(await callsOf()).toContain('npm install');
});

test('an old Node is named', async () => {
  rmSync(join(bin, 'node'));
  mock('node', 'echo v18.19.0');
  await expect(callsOf()).rejects.toThrow(
    'Node.js 20 or later is not on the PATH (found: v18.19.0)',
  );
});

test('a fuse-native that npm left out is installed when it is asked for', async () => {
  rmSync(join(checkout, 'node_modules/fuse-native'), { recursive: true });
  expect(await callsOf()).toEqual(['npm ci', 'tsc', 'native']);
  expect(await callsOf()).toEqual([]);
  expect(await callsOf('--transport', 'fuse-native')).toContain('npm install');
});

test('an optional package is installed again only if its version is another', async () => {
  const lock = (b: object) =>
    JSON.stringify({ packages: { ...LOCK.packages, 'node_modules/b': b } });
  await callsOf();
  put(join(checkout, 'package-lock.json'), lock({ version: '2', optional: true }));
  expect(await callsOf()).not.toContain('npm install');
  put(join(checkout, 'node_modules/.package-lock.json'), lock({ version: '1' }));
  expect(await callsOf()).toContain('npm install');
});
