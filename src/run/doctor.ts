/** The checks of `ttyfs doctor`. Each tries the real thing, and throws its cause and cure. */
import { execFile } from 'node:child_process';
import { closeSync, existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ERRNO } from '../abi/errno.js';
import { TtyfsError } from '../base/errors.js';
import { checkCuse } from '../fuse/cuse/cuse-device.js';
import { openFuseDevice } from '../fuse/fuse-device.js';
import { fusermount } from '../fuse/mount-point.js';
import { createLog } from '../host/log.js';
import { lastPtraceCure, ptraceCure } from '../host/restrictions.js';
import { BUILD_CURE, loadAddon, nativePath } from '../native/addon.js';
import { PRELOAD } from '../native/preload.js';
import { planServer } from '../server/options.js';
import { startServer } from '../server/server.js';
import { Scratch } from './scratch.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const TRIAL_MS = 30_000;

export interface Finding {
  readonly name: string;
  /** A warning is about something that only some uses need. */
  readonly result: 'ok' | 'warning' | 'FAILED' | 'untried';
  readonly text: string;
}

interface Check {
  readonly name: string;
  readonly needs?: string[];
  readonly optional?: boolean;
  /** Returns what it has shown. */
  attempt(): string | Promise<string>;
}

function output(program: string, args: string[], otherwise: string): Promise<string> {
  const env = { ...process.env, DEBUG: undefined };
  return new Promise((resolve, reject) => {
    execFile(program, args, { env, timeout: TRIAL_MS }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const complaint = /^ttyfs: (.*)/m.exec(stderr)?.[1];
      const silent = `it took over ${TRIAL_MS / 1000} s; try again on a less busy machine`;
      reject(new TtyfsError(complaint ?? (error.killed ? silent : otherwise)));
    });
  });
}

async function trialRun(options: string[], script: string, otherwise: string): Promise<void> {
  const args = [MAIN, 'run', '--raw', ...options, '--', '/bin/sh', '-ec', script];
  await output(process.execPath, args, otherwise);
}

/** A read at address 0 of a process that is no descendant: the kind of its failure tells. */
async function reachStranger(): Promise<void> {
  const script = 'sleep 30 >/dev/null 2>&1 & echo $!';
  const pid = Number(await output('/bin/sh', ['-c', script], 'no process can be started'));
  const { syscalls } = loadAddon();
  const byte = new Uint8Array(1);
  let result = syscalls.readMemory(pid, 0n, byte);
  while (typeof result !== 'number') result = syscalls.collectCopy(await delay(1, result), byte);
  if (result !== -ERRNO.ESRCH) process.kill(pid, 'SIGKILL');
  if (result === -ERRNO.EFAULT) return;
  throw new TtyfsError(`ioctls such as stty's fail beside a plain mount: ${ptraceCure('DIR')}`);
}

/** The kernel tells its version of the protocol only to a server. */
async function askKernel(): Promise<void> {
  const scratch = new Scratch();
  try {
    const plan = await planServer({ ports: 0 });
    const server = await startServer({
      dir: scratch.mountPoint(),
      log: createLog({ quiet: true }),
      ...plan,
    });
    await server.abort();
    if (server.limits.kernel) throw new TtyfsError(server.limits.kernel);
  } finally {
    scratch.remove();
  }
}

/** The count rides on the file's size, so it depends on how this kernel treats that. */
async function countInput(): Promise<void> {
  const client = `const path = process.env.TTYFS_DIR + '/ttyS2', fd = fs.openSync(path, 'r+');
    fs.writeSync(fd, 'abc'), fs.readSync(fd, Buffer.alloc(1)), fs.statSync(path);
    process.exitCode = require(process.argv[1]).inputCount(fd) === 2 ? 0 : 1`;
  const node = [process.execPath, '-e', client, nativePath('ttyfs.node')];
  await output(
    process.execPath,
    [MAIN, 'run', '--raw', '--speed', 'max', '--', ...node],
    "on this kernel it is wrong, and so is pyserial's in_waiting: use poll and read in its place",
  );
}

const CHECKS: Check[] = [
  {
    name: '/dev/fuse',
    attempt() {
      closeSync(openFuseDevice());
      return 'it opens';
    },
  },
  {
    name: 'fusermount3',
    // Whoever needs it fails the trial mount as well.
    optional: true,
    async attempt() {
      const complaint = await fusermount(['-V']);
      if (complaint === undefined) return 'it runs';
      throw new TtyfsError(
        `${complaint}, and only root mounts without it: install it (Debian: 'apt install fuse3')`,
      );
    },
  },
  {
    name: 'addon',
    attempt() {
      loadAddon();
      return 'it loads';
    },
  },
  {
    name: 'mount',
    needs: ['/dev/fuse', 'addon'],
    async attempt() {
      const script = 'exec 3<>"$TTYFS_DIR/ttyS2"; echo x >&3; read -r x <&3; test "$x" = x';
      await trialRun([], script, "no data came through a port; see why with 'DEBUG=ttyfs:*'");
      return 'data crosses a port';
    },
  },
  {
    name: 'kernel',
    needs: ['mount'],
    optional: true,
    attempt: () => askKernel().then(() => 'a blocked write holds up no other call'),
  },
  {
    name: 'FIONREAD',
    needs: ['mount'],
    optional: true,
    attempt: () => countInput().then(() => 'it is exact'),
  },
  {
    name: 'preload',
    needs: ['mount'],
    async attempt() {
      const cause = existsSync(PRELOAD) ? 'has no effect on /bin/sh' : 'is not built';
      await trialRun([], 'test -c "$TTYFS_DIR/ttyS0"', `the library ${cause}: ${BUILD_CURE}`);
      return "nodes are character devices under 'ttyfs run'";
    },
  },
  {
    name: 'ptrace (run)',
    needs: ['mount'],
    async attempt() {
      await trialRun([], 'test -t 0 <"$TTYFS_DIR/ttyS0"', 'isatty is false for a port').catch(
        () => {
          throw new TtyfsError(
            `ioctls such as stty's fail, since the server may not reach a program's memory: ${lastPtraceCure()}`,
          );
        },
      );
      return "ioctls work under 'ttyfs run'";
    },
  },
  {
    name: 'ptrace (mount)',
    needs: ['addon'],
    optional: true,
    attempt: () => reachStranger().then(() => "ioctls work in any of this user's programs"),
  },
  {
    name: 'node-pty',
    needs: ['mount'],
    optional: true,
    async attempt() {
      const script = 'read -r x <"$TTYFS_DIR/ttyS0"; test -n "$x"';
      await trialRun(
        ['--wire', 'ttyS0=exec:echo x; read -r _'],
        script,
        'no data came from a program on a pty',
      );
      return 'exec: and pty: work';
    },
  },
  {
    name: 'namespaces',
    needs: ['mount'],
    optional: true,
    async attempt() {
      const script = 'test /dev/ttyS0 -ef "$TTYFS_DIR/ttyS0"';
      await trialRun(['--dev'], script, "/dev/ttyS0 is not the mount's; please report it");
      return "'ttyfs run --dev' shows /dev/ttyS0";
    },
  },
  {
    name: 'cuse',
    needs: ['addon', 'root'],
    optional: true,
    attempt() {
      checkCuse({ load: false });
      return 'the kernel has what --transport cuse needs';
    },
  },
];

export const CHECK_NAMES = CHECKS.map(({ name }) => name);

export async function* examine(): AsyncGenerator<Finding> {
  const passed = new Set(process.geteuid?.() === 0 ? ['root'] : []);
  for (const check of CHECKS) {
    const { name } = check;
    const lacking = check.needs?.filter((need) => !passed.has(need)) ?? [];
    if (lacking.length > 0) {
      yield { name, result: 'untried', text: `it needs ${lacking.join(' and ')}` };
      continue;
    }
    try {
      const text = await check.attempt();
      passed.add(name);
      yield { name, result: 'ok', text };
    } catch (error) {
      if (!(error instanceof TtyfsError)) throw error;
      yield { name, result: check.optional ? 'warning' : 'FAILED', text: error.message };
    }
  }
}
