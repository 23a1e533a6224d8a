/**
 * A virtual machine for a file of tests, with programs run in it as `start` and `run` do here.
 *
 * The guest sees this machine's files, and its own changes stay in its memory. It keeps what it has
 * read, so put files there before it first looks. Its /dev/ttyS1 and /dev/ttyS2 are 16550s that are
 * joined to each other, and /dev/ttyS0 is its console.
 */
import { dirname, join } from 'node:path';
import { afterEach, beforeAll } from 'vitest';
import { bash, besideMount, environment, follow, output, ROOT, type RunOptions } from '../mount.js';
import { type Kernel, startMachine } from './machine.js';

/** An emulated processor is some twenty times slower. */
const TIME_LIMIT_MS = 240_000;

/** An ordinary user of the guest, who may use sudo. */
export const TESTER = { name: 'tester', uid: 4321, gid: 4321, home: '/home/tester' };

export interface GuestOptions extends RunOptions {
  /** Root unless told. */
  user?: { name?: string; uid: number; gid: number; home?: string };
}

/** What a distribution's installer and udev would have done. */
const SET_UP = `
  modprobe fuse; chmod 666 /dev/fuse
  useradd --uid ${TESTER.uid} --user-group --create-home --shell /bin/bash ${TESTER.name}
  echo '${TESTER.name} ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/tester
  for folder; do while [ "$folder" != / ]; do chmod o+x "$folder"; folder=$(dirname "$folder"); done; done`;

/** Boots before the file's first test. */
export function useGuest(kernel: Kernel = 'oldest') {
  let spawn;
  const undo: string[] = [];

  /** In the user's home folder unless told. Nothing of this machine's environment goes along. */
  function start(argv: string[], options: GuestOptions = {}) {
    const { user, timeoutMs = TIME_LIMIT_MS, input } = options;
    const HOME = user ? (user.home ?? '/tmp') : '/root';
    const { PATH, LC_ALL } = environment();
    const env = { PATH, LC_ALL, HOME, USER: user ? user.name : 'root', ...options.env };
    const child = spawn(argv, { cwd: options.cwd ?? HOME, env, user });
    return follow(child, child.signalGroup, argv, { input, timeoutMs });
  }
  const run = (argv: string[], options?: GuestOptions) =>
    start(argv, { input: '', ...options }).exited;
  const sh = (script: string, options?: GuestOptions) => run(bash(script), options);

  /** Changes a setting of the guest's kernel until the end of the test. */
  async function sysctl(name: string, value: number) {
    const old = await output(sh(`sysctl -n ${name}; sysctl -q ${name}=${value}`));
    // Yama's highest scope cannot be left, so its tests come last in their file.
    if (name !== 'kernel.yama.ptrace_scope' || value < 3) undo.unshift(`${name}=${old.trim()}`);
  }

  /** Starts `ttyfs mount` on a new folder. Programs of the result are its user's, with TTYFS_DIR set. */
  async function mount(args: string[] = [], options: GuestOptions = {}) {
    const work = (await output(sh('dir=$(mktemp -d); chmod 755 $dir; echo $dir', options))).trim();
    const dir = join(work, 'tty');
    const server = start(['ttyfs', 'mount', dir, ...args], {
      cwd: work,
      timeoutMs: 1_200_000,
      ...options,
    });
    await server.waitFor(/^Stop with /m);
    const asOwner = (argv, own: GuestOptions) => start(argv, { user: options.user, ...own });
    return { ...besideMount(work, asOwner), server, stop: () => server.stop() };
  }

  beforeAll(async () => {
    spawn = await startMachine(kernel);
    await output(run([...bash(SET_UP), 'set-up', ROOT, dirname(process.execPath)]));
  });
  afterEach(async () => {
    if (undo.length > 0) await output(run(['sysctl', '-q', ...undo.splice(0)]));
  });

  return { start, run, sh, sysctl, mount };
}
