// Compiles the C parts into dist/native/linux-ARCH/. It needs a C compiler ($CC, else cc) and the
// headers that come with Node, and downloads nothing. --force builds what looks current too.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { refresh } from './refresh.mjs';

const script = fileURLToPath(import.meta.url);
const root = dirname(dirname(script));
const sourceDir = join(root, 'src/native');
const outDir = join(root, `dist/native/linux-${process.arch}`);

const compiler = process.env.CC || 'cc';
const commonFlags = ['-std=gnu11', '-D_GNU_SOURCE', '-O2', '-Wall', '-Wextra'];
const libraryFlags = ['-shared', '-fPIC', '-fvisibility=hidden'];

/**
 * `files` lie in src/native. `flags` is called only if the target has to be built, and `derive`
 * then makes further files from the result.
 */
const targets = [
  {
    output: 'ttyfs.node',
    files: ['addon.c', 'memory.c', 'restart.c', 'syscalls.c', 'watch.c', 'addon.h'],
    // nodelete: libuv calls back into the addon after a worker thread has unloaded it.
    flags: () => [...libraryFlags, '-Wl,-z,nodelete', ...nodeHeaderFlags()],
  },
  {
    output: 'ttyfs-preload.so',
    files: [
      'preload/active.c',
      'preload/ctty.c',
      'preload/fasync.c',
      'preload/libc.c',
      'preload/ports.c',
      'preload/stat.c',
      'preload/syscall.c',
      'preload/ttyname.c',
      'preload/preload.h',
      'ports.h',
    ],
    flags: () => [
      ...libraryFlags,
      // Linux takes a null path where the headers promise that there is none.
      '-fno-delete-null-pointer-checks',
      // Nothing may tie the file to this machine's C library.
      ...['-nostdlib', '-fno-stack-protector', '-U_FORTIFY_SOURCE'],
      // Other processors need the compiler's routines, as for division.
      ...(['x64', 'arm64'].includes(process.arch) ? [] : ['-lgcc']),
      '-Wl,-z,now',
    ],
    derive: copyForPlatforms,
  },
  {
    output: 'launcher',
    files: [
      'launcher/launcher.c',
      'launcher/cover.c',
      'launcher/dev-view.c',
      'launcher/launcher.h',
      'ports.h',
    ],
    flags: () => [],
  },
];

function fail(cause) {
  // As HAS_FALLBACK in src/native/addon.ts, which may not be compiled yet.
  const meanwhile = process.arch === 'x64' ? ' Until then, use --transport fuse-native.' : '';
  console.error(`ttyfs: ${cause}.${meanwhile}`);
  process.exit(1);
}

function nodeHeaderFlags() {
  const prefixes = [dirname(dirname(realpathSync(process.execPath))), '/usr/local', '/usr'];
  const dirs = prefixes.map((prefix) => join(prefix, 'include/node'));
  const dir =
    dirs.find((dir) => existsSync(join(dir, 'node_api.h'))) ??
    fail(`Node's headers are not in ${dirs[0]}: install them (Debian: apt install libnode-dev)`);
  // A Node whose libuv is a shared library has uv.h one folder up.
  return ['-isystem', dir, ...(existsSync(join(dir, 'uv.h')) ? [] : ['-I', dirname(dir)])];
}

/**
 * glibc warns of a preloaded library with the wrong word size, so src/native/preload.ts names a
 * file by ${PLATFORM}, and 32-bit programs find an empty library there. These are all of glibc's
 * names on x86. musl leaves the token as it is, and a script that evaluates it leaves nothing.
 * The files are copies because a package cannot hold links.
 */
function copyForPlatforms(library) {
  if (process.arch !== 'x64') return;
  const folder = join(outDir, 'platforms');
  const empty = `${library}.32`;
  const args = ['-m32', '-shared', '-nostdlib', '-x', 'c', '/dev/null', '-o', empty];
  if (spawnSync(compiler, args).status !== 0) {
    rmSync(folder, { recursive: true, force: true });
    return;
  }
  mkdirSync(folder, { recursive: true });
  for (const [source, platforms] of [
    [empty, ['i586', 'i686']],
    [library, ['x86_64', 'haswell', 'xeon_phi', '', '${PLATFORM}']],
  ]) {
    for (const platform of platforms) {
      copyFileSync(source, `${library}.copy`);
      renameSync(`${library}.copy`, join(folder, `ttyfs-preload-${platform}.so`));
    }
  }
  rmSync(empty);
}

function compile(path, inputs, { flags, derive }) {
  const sources = inputs.filter((input) => input.endsWith('.c'));
  // A running server has the old file mapped, so the new one replaces it by name.
  const partial = `${path}.${process.pid}.tmp`;
  const args = [...commonFlags, ...sources, ...flags(), '-o', partial];
  mkdirSync(outDir, { recursive: true });
  const { error, status } = spawnSync(compiler, args, { stdio: 'inherit' });
  if (error || status !== 0) {
    rmSync(partial, { force: true });
    fail(
      error
        ? `the C compiler '${compiler}' does not run: install one (Debian: apt install gcc libc6-dev)`
        : `${basename(path)} does not compile: see the compiler's messages above`,
    );
  }
  derive?.(partial);
  renameSync(partial, path);
}

for (const { output, files, ...recipe } of targets) {
  const path = join(outDir, output);
  const inputs = files.map((file) => join(sourceDir, file));
  await refresh(path, [script, ...inputs], () => compile(path, inputs, recipe));
}
