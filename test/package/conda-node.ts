/** Other versions of Node, from conda-forge, kept in the user's cache. */
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { output, run } from '../support/mount.js';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'ttyfs-node');

/** Takes the environment's folder and the version. One that was cut short has no `whole`. */
const CREATE = `
  test -e "$1/whole" && exit
  command -v micromamba >/dev/null || {
    echo "the tests on Node $2 get it from conda-forge: put micromamba on the PATH" >&2
    exit 1
  }
  rm -rf "$1"
  micromamba create --quiet --yes --prefix "$1" --override-channels -c conda-forge "nodejs=$2"
  touch "$1/whole"`;

/** The folder that holds `node` of that major version. */
export async function condaNode(major: number): Promise<string> {
  const prefix = join(CACHE, `${major}`);
  mkdirSync(CACHE, { recursive: true });
  const create = ['sh', '-ec', CREATE, 'sh', prefix, `${major}`];
  await output(run(['flock', join(CACHE, 'lock'), ...create], { timeoutMs: 600_000 }));
  return join(prefix, 'bin');
}
