// Follows tsc, and joins each program's modules into a few files. Node takes longer to find and
// read some 150 small modules than to run them, and `ttyfs run` would pay that every time.
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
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
    if (!id.startsWith(src)) return null;
    const compiled = JSON.stringify(`../${relative(src, id).replace(/\.ts$/, '.js')}`);
    return code.replaceAll('import.meta.url', `new URL(${compiled}, import.meta.url).href`);
  },
};

/** To `import` a CommonJS package, Node first starts a parser that finds its exports. */
const REQUIRED = {
  commander: 'export const { Command, CommanderError, Option } = loaded;',
  debug: 'export default loaded;',
};
const requireCommonJs = {
  name: 'require-commonjs',
  resolveId: (id) => (Object.hasOwn(REQUIRED, id) ? `\0${id}` : null),
  load(id) {
    const name = id.slice(1);
    if (!Object.hasOwn(REQUIRED, name)) return null;
    return `import { createRequire } from 'node:module';
      const loaded = createRequire(import.meta.url)('${name}');
      ${REQUIRED[name]}`;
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
  external: (id) => !/^[./\0]/.test(id) && !Object.hasOwn(REQUIRED, id),
  plugins: [keepModuleUrls, requireCommonJs],
  checks: { pluginTimings: false, ineffectiveDynamicImport: false },
  output: { dir: outDir, codeSplitting: { groups: [{ name: 'stack', test: STACK }] } },
});

for (const program of PROGRAMS) {
  const path = join(dist, `${program}.js`);
  const bundled = relative(dirname(path), join(outDir, `${basename(program)}.js`));
  writeFileSync(path, `#!/usr/bin/env node\nimport '${bundled}';\n`);
  chmodSync(path, 0o755);
}
