/**
 * Real mounts and real programs for tests. Programs have `ttyfs` on their PATH and a time limit.
 * What a test starts is ended, unmounted and removed when it finishes; what is started outside a
 * test, as in `beforeAll`, lasts until the end of the file.
 */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, afterEach, beforeEach } from 'vitest';
import { detachMount } from '../../src/fuse/mount-point.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/cli/main.js');
/** The system's Python, which is the one that has pyserial. */
export const PYTHON = '/usr/bin/python3';
/** Two ordinary users that every system has: nobody and daemon. */
export const USER = { uid: 65534, gid: 65534 };
export const STRANGER = { uid: 1, gid: 1 };

/** What `mount` uses unless told. The virtual machine sets it to cuse, and asks for more patience. */
export const TRANSPORT = process.env.TTYFS_TEST_TRANSPORT ?? 'direct';
const TIME_LIMIT_MS = 45_000 * Number(process.env.TTYFS_TEST_PATIENCE ?? 1);
const GRACE_MS = 10_000;

type Cleanup = () => unknown;
const fileCleanups: Cleanup[] = [];
let cleanups = fileCleanups;

async function cleanUp(list: Cleanup[]) {
  for (const cleanup of list.splice(0).reverse()) await cleanup();
}
beforeEach(() => void (cleanups = []));
afterEach(() => cleanUp(cleanups).finally(() => (cleanups = fileCleanups)));
afterAll(() => cleanUp(fileCleanups));

/** The mount points at or under `dir`. */
export function mountsUnder(dir: string): string[] {
  return readFileSync('/proc/self/mountinfo', 'utf8')
    .split('\n')
    .map((line) => line.split(' ')[4] ?? '')
    .map((path) => path.replace(/\\(\d{3})/g, (_, code) => String.fromCharCode(parseInt(code, 8))))
    .filter((path) => path === dir || path.startsWith(`${dir}/`));
}

/** A new folder that anybody may enter. */
export function tempDir(owner?: typeof USER): string {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'ttyfs-test-')));
  chmodSync(dir, 0o755);
  if (owner) chownSync(dir, owner.uid, owner.gid);
  cleanups.push(async () => {
    for (const path of mountsUnder(dir).reverse()) await detachMount(path);
    rmSync(dir, { recursive: true, force: true });
  });
  return dir;
}

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** All of standard input. Without it `run` gives none, and `start` leaves `child.stdin` open. */
  input?: string | Uint8Array;
  timeoutMs?: number;
}

export interface Result {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  /** Standard output, undecoded. */
  bytes: Buffer;
}

const YAMA = '/proc/sys/kernel/yama/ptrace_scope';
const hasYama = existsSync(YAMA) && readFileSync(YAMA, 'utf8') !== '0\n';
/**
 * Yama keeps an ordinary user's server from the ioctl arguments of programs that it did not start.
 * As under `ttyfs run --dir`, each program then admits it. Naming init admits a daemon as well.
 */
const ADMIT_SERVERS =
  hasYama && process.geteuid?.() !== 0
    ? {
        LD_PRELOAD: join(ROOT, `dist/native/linux-${process.arch}/ttyfs-preload.so`),
        TTYFS_PTRACER: '1',
      }
    : {};

/** The environment of a program under test. */
export function environment(extra: RunOptions['env'] = {}): NodeJS.ProcessEnv {
  const path = [join(ROOT, 'test/support/bin'), dirname(process.execPath), process.env.PATH];
  const unset = { TTYFS_DIR: undefined, SUDO_UID: undefined, SUDO_GID: undefined };
  // A folder that may not be entered would turn "not found" into "permission denied".
  const folders = [...path, '/usr/sbin', '/sbin'].join(':').split(':');
  const PATH = folders.filter((folder) => existsSync(`${folder}/.`)).join(':');
  return { ...process.env, ...unset, ...ADMIT_SERVERS, PATH, LC_ALL: 'C.UTF-8', ...extra };
}

/** Starts a program in a session of its own, and does not wait for it. */
export function start(argv: string[], options: RunOptions = {}) {
  const { cwd, env } = options;
  const child = spawn(argv[0], argv.slice(1), { cwd, env: environment(env), detached: true });
  function signalGroup(signal: NodeJS.Signals) {
    try {
      if (child.pid) process.kill(-child.pid, signal);
    } catch {
      // The group has ended by itself.
    }
  }
  return follow(child, signalGroup, argv, options);
}

/** Gathers a program's output, holds it to its time limit, and ends it with the test. */
export function follow<
  Child extends Pick<ChildProcessWithoutNullStreams, 'stdin' | 'stdout' | 'stderr' | 'on' | 'pid'>,
>(
  child: Child,
  signalGroup: (signal: NodeJS.Signals) => void,
  argv: string[],
  { input, timeoutMs = TIME_LIMIT_MS }: RunOptions,
) {
  const out: Buffer[] = [];
  const err: Buffer[] = [];
  const stdout = () => Buffer.concat(out).toString();
  const stderr = () => Buffer.concat(err).toString();
  const failure = (what: string) => new Error(`${argv.join(' ')}: ${what}\n${stdout()}${stderr()}`);
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => undefined);
  if (input !== undefined) child.stdin.end(input);

  let over = false;
  let abort: (why: string) => void;
  const exited = new Promise<Result>((resolve, reject) => {
    abort = (why) => {
      if (!over) signalGroup('SIGKILL');
      reject(failure(why));
    };
    child.on('error', (error) => reject(failure(`is it installed? ${error.message}`)));
    child.on('close', (status, signal) => {
      over = true;
      resolve({ status, signal, stdout: stdout(), stderr: stderr(), bytes: Buffer.concat(out) });
    });
  });
  const settled = exited.catch(() => undefined);
  function limit(ms: number) {
    const timer = setTimeout(() => abort(`still running after ${ms} ms`), ms);
    void settled.then(() => clearTimeout(timer));
  }
  limit(timeoutMs);

  /** Signals the program and its children, and waits for the end. */
  function stop(signal: NodeJS.Signals = 'SIGTERM') {
    if (!over) signalGroup(signal);
    limit(GRACE_MS);
    return exited;
  }
  cleanups.push(() => stop().catch(() => undefined));

  /** Resolves once standard output or standard error holds `wanted`. */
  function waitFor(wanted: string | RegExp): Promise<void> {
    const holds = (text: string) =>
      typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text);
    return new Promise((resolve, reject) => {
      const check = () => {
        if (!holds(stdout()) && !holds(stderr())) return;
        for (const stream of [child.stdout, child.stderr]) stream.off('data', check);
        resolve();
      };
      for (const stream of [child.stdout, child.stderr]) stream.on('data', check);
      check();
      exited.then(() => reject(failure(`ended without printing ${wanted}`)), reject);
    });
  }

  return {
    child,
    // In the virtual machine it is known only once the program has started.
    get pid() {
      return child.pid!;
    },
    exited,
    stdout,
    stderr,
    waitFor,
    stop,
  };
}

export type Started = ReturnType<typeof start>;

/** Runs a program to its end. Any exit status resolves; only a missed time limit rejects. */
export function run(argv: string[], options: RunOptions = {}): Promise<Result> {
  return start(argv, { input: '', ...options }).exited;
}

export function bash(script: string): string[] {
  return ['bash', '-e', '-c', script];
}

export function sh(script: string, options?: RunOptions): Promise<Result> {
  return run(bash(script), options);
}

export function ttyfs(args: string[], options?: RunOptions): Promise<Result> {
  return run([process.execPath, MAIN, ...args], options);
}

/** Standard output, of a program that must have succeeded. */
export async function output(running: Promise<Result>): Promise<string> {
  const { status, signal, stdout, stderr } = await running;
  if (status === 0) return stdout;
  throw new Error(`ended with ${signal ?? status}\n${stdout}${stderr}`);
}

/**
 * `argv` as root in a private mount namespace where ordinary users can open /dev/fuse and read this
 * checkout. What is mounted in there is not seen outside.
 */
export function inUserWorld(argv: string[]): string[] {
  if (process.geteuid?.() !== 0) throw new Error('this test changes user, so it needs root');
  return ['bash', join(ROOT, 'test/support/user-world.sh'), tempDir(), ...argv];
}

/** The words that run the rest of a command line as `user`. */
export function becoming({ uid, gid } = USER): string[] {
  return ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, '--clear-groups', '--'];
}

/** `argv` as an ordinary user in such a namespace, starting in a new home folder. */
export function asUser(argv: string[], user = USER): string[] {
  const home = tempDir(user);
  return inUserWorld([...becoming(user), 'env', '-C', home, `HOME=${home}`, ...argv]);
}

/**
 * Starts `ttyfs mount` on a new folder, and resolves once the nodes are usable. The programs of the
 * result have TTYFS_DIR set, and run in `work`, a scratch folder in which the mount is `tty`.
 */
export async function mount(args: string[] = [], options: RunOptions = {}) {
  const work = tempDir();
  const dir = join(work, 'tty');
  const command = [process.execPath, MAIN, 'mount', dir, '--transport', TRANSPORT, ...args];
  const server = start(command, { cwd: work, timeoutMs: 600_000, ...options });
  await server.waitFor(/^Stop with /m);
  return { ...besideMount(work, start), server, stop: () => server.stop() };
}

/** The ways to run a program, through `starter`, beside the mount at `work`/tty. */
export function besideMount<Options extends RunOptions>(
  work: string,
  starter: (argv: string[], options: Options) => Started,
) {
  const dir = join(work, 'tty');
  const start = (argv: string[], own?: Options) =>
    starter(argv, { cwd: work, ...own, env: { TTYFS_DIR: dir, ...own?.env } });
  const run = (argv: string[], own?: Options) => start(argv, { input: '', ...own }).exited;
  return {
    dir,
    work,
    start,
    run,
    path: (name: string) => join(dir, name),
    sh: (script: string, own?: Options) => run(bash(script), own),
    ttyfs: (argv: string[], own?: Options) => run([process.execPath, MAIN, ...argv], own),
  };
}

export type TestMount = Awaited<ReturnType<typeof mount>>;
