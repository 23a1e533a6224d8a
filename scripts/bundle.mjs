// Follows tsc, and joins each program's modules into a few CommonJS files. Node takes longer to
// find and read some 150 small modules than to run them, and `ttyfs run` would pay that every time.
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const PROGRAMS = ['cli/main', 'cli/daemon-main', 'library/mounted/server-main'];
/** Each of these, with all that it imports and no earlier one has, becomes one file. */
const GROUPS = [
  { name: 'plan', test: /\/src\/(server\/options|host\/log|fuse\/mount-point)\.ts$/ },
  { name: 'stack', test: /\/src\/(server\/server|fuse\/direct\/index|run\/run)\.ts$/ },
];
/** Packages that are copied in: one that every command needs, and any that is only an ES module. */
const INLINED = ['commander', 'strip-json-comments'];

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const [src, dist, outDir] = ['src', 'dist', 'dist/bundle'].map((path) => join(root, path));
const CLI_MANIFEST = join(dist, 'cli/package.json');

/** Each module goes on finding its neighbours from where tsc put it. */
const keepModuleUrls = {
  name: 'keep-module-urls',
  transform(code, id) {
    if (!id.startsWith(src)) return null;
    const compiled = JSON.stringify(`../${relative(src, id).replace(/\.ts$/, '.js')}`);
    return code.replaceAll('import.meta.url', `new URL(${compiled}, import.meta.url).href`);
  },
};

/** The loader wraps each file in a function, where `#!` may not stand. */
const dropHashbang = { name: 'drop-hashbang', transform: (code) => code.replace(/^#!.*/, '') };

/** `debug` does nothing unless DEBUG is set, and is slow to load. */
const debugOnDemand = {
  name: 'debug-on-demand',
  resolveId: (id, importer) => (id === 'debug' && importer.startsWith(src) ? '\0debug' : null),
  load: (id) =>
    id === '\0debug'
      ? `export default process.env.DEBUG ? require('debug') : { enabled: () => false };`
      : null,
};

function isExternal(id, importer) {
  if (id === 'debug') return !importer.startsWith(src);
  return !/^[./\0]/.test(id) && !INLINED.includes(id);
}

/** The licences of the packages that a file holds. */
function notices({ moduleIds }) {
  return INLINED.filter((name) => moduleIds.some((id) => id.includes(`/node_modules/${name}/`)))
    .map((name) => {
      const folder = join(root, 'node_modules', name);
      const licence = readdirSync(folder).find((file) => /^license/i.test(file));
      return `/*! This file includes ${name}.\n\n${readFileSync(join(folder, licence), 'utf8')}*/`;
    })
    .join('\n');
}

rmSync(outDir, { recursive: true, force: true });
rmSync(CLI_MANIFEST, { force: true });

// The bundler needs Node 20.19. On an older one the programs run as tsc left them.
const { build } = await import('rolldown').catch(() => {
  console.error('ttyfs: the bundler does not load, so commands will start more slowly');
  chmodSync(join(dist, 'cli/main.js'), 0o755);
  process.exit(0);
});

await build({
  input: [...PROGRAMS, 'host/bundle-loader'].map((name) => join(src, `${name}.ts`)),
  platform: 'node',
  external: isExternal,
  plugins: [keepModuleUrls, dropHashbang, debugOnDemand],
  checks: { pluginTimings: false, ineffectiveDynamicImport: false },
  output: {
    dir: outDir,
    format: 'cjs',
    strict: true,
    dynamicImportInCjs: false,
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name]-[hash].cjs',
    postBanner: notices,
    comments: { jsdoc: false },
    codeSplitting: { groups: GROUPS },
  },
});
await import('./cache-bytecode.mjs');

// A program that is an ES module waits for Node to start its loader of those. So the command's
// folder is marked as CommonJS, and loses tsc's modules, which nothing else imports.
rmSync(dirname(CLI_MANIFEST), { recursive: true });
mkdirSync(dirname(CLI_MANIFEST));
writeFileSync(CLI_MANIFEST, '{ "type": "commonjs" }\n');

const REQUIRE = `import { createRequire } from 'node:module';
const require = createRequire(import.meta.url);
`;
for (const program of PROGRAMS) {
  const path = join(dist, `${program}.js`);
  const bundle = relative(dirname(path), outDir);
  const start = `require('${bundle}/bundle-loader.cjs').load(require.resolve('${bundle}/${basename(program)}.cjs'));`;
  writeFileSync(
    path,
    `#!/usr/bin/env node\n${program.startsWith('cli/') ? '' : REQUIRE}${start}\n`,
  );
  chmodSync(path, 0o755);
}
