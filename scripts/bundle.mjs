// Follows tsc, and joins each program's modules into a few files. Node takes longer to find and
// read some 150 small modules than to run them, and `ttyfs run` would pay that every time.
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const PROGRAMS = ['cli/main', 'cli/daemon-main', 'library/mounted/server-main'];
/** These, and all that they import, become one file. */
const STACK = /\/src\/(server\/(server|options)|fuse\/direct\/index|run\/run)\.ts$/;

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const [src, dist, outDir] = ['src', 'dist', 'dist/bundle'].map((path) => join(root, path));

/** Each module goes on finding its neighbours from where tsc put it. */
const keepModuleUrls = {
  name: 'keep-module-urls',
  transform(code, id) {
    const compiled = JSON.stringify(`../${relative(src, id).replace(/\.ts$/, '.js')}`);
    return code.replaceAll('import.meta.url', `new URL(${compiled}, import.meta.url).href`);
  },
};

// The bundler needs Node 20.19. On an older one the programs run as tsc left them.
const { build } = await import('rolldown').catch(() => {
  console.error('ttyfs: the bundler does not load, so commands will start more slowly');
  chmodSync(join(dist, 'cli/main.js'), 0o755);
  process.exit(0);
});

rmSync(outDir, { recursive: true, force: true });
await build({
  input: PROGRAMS.map((program) => join(src, `${program}.ts`)),
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  plugins: [keepModuleUrls],
  checks: { pluginTimings: false, ineffectiveDynamicImport: false },
  output: { dir: outDir, codeSplitting: { groups: [{ name: 'stack', test: STACK }] } },
});

for (const program of PROGRAMS) {
  const path = join(dist, `${program}.js`);
  const bundled = relative(dirname(path), join(outDir, `${basename(program)}.js`));
  writeFileSync(path, `#!/usr/bin/env node\nimport '${bundled}';\n`);
  chmodSync(path, 0o755);
}
