// Compiles the bundle for the Node that runs this. src/host/bundle-loader.ts reads the result.
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { cachePath, compile } from '../dist/host/bundle-loader.js';

const folder = fileURLToPath(new URL('../dist/bundle', import.meta.url));

for (const name of readdirSync(folder).filter((each) => each.endsWith('.cjs'))) {
  const path = join(folder, name);
  const source = readFileSync(path);
  // V8 would leave each function until its first call. A cache notes the flags, so they go back.
  setFlagsFromString('--no-lazy');
  const script = compile(path, source);
  setFlagsFromString('--lazy');
  const draft = `${cachePath(path)}.${process.pid}`;
  writeFileSync(draft, Buffer.concat([source, script.createCachedData()]), { mode: 0o644 });
  renameSync(draft, cachePath(path));
}
