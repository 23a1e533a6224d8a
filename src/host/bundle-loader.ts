/**
 * Loads the CommonJS files that scripts/bundle.mjs makes, with the bytecode that V8 made of them
 * when ttyfs was built or installed. That spares each start the compiling.
 *
 * A cache lies beside its file, so whoever can write the one can write the other, and no command
 * ever writes one. Without a cache that fits, a file is compiled as usual.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';

interface Module {
  exports: unknown;
}
type Body = (exports: unknown, require: (id: string) => unknown, m: Module, path: string) => void;

/** V8 refuses the bytecode of another V8, but cannot tell apart the patches of Node's releases. */
export function cachePath(path: string): string {
  return `${path}.${process.version}-${process.arch}.cache`;
}

/** Of the source, V8 checks only the length. So a cache starts with a copy of it. */
function bytecodeOf(path: string, source: Buffer): Buffer | undefined {
  try {
    const cache = readFileSync(cachePath(path));
    const fits = source.equals(cache.subarray(0, source.length));
    return fits ? cache.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

export function compile(path: string, source: Buffer, cachedData?: Buffer): Script {
  const body = `(function (exports, require, module, __filename) {\n${source.toString()}\n})`;
  return new Script(body, { filename: path, lineOffset: -1, cachedData });
}

const modules = new Map<string, Module>();
const requireOutside = createRequire(import.meta.url);

/** Runs the file, once, and returns its exports. */
export function load(path: string): unknown {
  const known = modules.get(path);
  if (known) return known.exports;
  const module = { exports: {} };
  modules.set(path, module);
  const source = readFileSync(path);
  const body = compile(path, source, bytecodeOf(path, source)).runInThisContext() as Body;
  const require = (id: string): unknown =>
    id.startsWith('./') ? load(join(dirname(path), id)) : requireOutside(id);
  try {
    body(module.exports, require, module, path);
  } catch (error) {
    modules.delete(path);
    throw error;
  }
  return module.exports;
}
