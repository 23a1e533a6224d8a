// What the benchmark measures with: a ttyfs mount, a socat pair, the floor, the client, and /proc.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { attach } from '../dist/fuse/direct/attach.js';
import { loadAddon } from '../dist/native/addon.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const programPath = (name) => join(root, `build/bench-${name}`);
const START_LIMIT_MS = 20_000;

export const ttyfsPath = join(root, 'dist/cli/main.js');

export function buildPrograms() {
  mkdirSync(join(root, 'build'), { recursive: true });
  for (const name of ['client', 'floor']) {
    const args = [
      '-O2',
      '-Wall',
      '-pthread',
      join(root, `bench/${name}.c`),
      '-o',
      programPath(name),
    ];
    execFileSync(process.env.CC || 'cc', args, { stdio: 'inherit' });
  }
}

/** Runs the client, and returns the times that it measured, in seconds. */
export async function client(...args) {
  const { stdout } = await promisify(execFile)(programPath('client'), args.flat().map(String));
  return stdout.split(' ').map(Number);
}

/** Starts a program that makes ports in a new folder, lends them to `use`, and clears up. */
async function withServer(command, argsFor, names, use) {
  const dir = mkdtempSync(join(tmpdir(), 'ttyfs-bench-'));
  const child = spawn(command, argsFor(dir), { stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const ended = once(child, 'close').catch((error) => (log += error.message));
  const ports = names.map((name) => join(dir, name));
  try {
    for (let waitedMs = 0; !ports.every((port) => existsSync(port)); waitedMs += 20) {
      const failed = child.exitCode !== null || waitedMs > START_LIMIT_MS;
      if (failed) throw new Error(`${command} did not start: ${log}`);
      await sleep(20);
    }
    return await use({ ports, pid: child.pid });
  } finally {
    child.kill();
    await ended;
    rmSync(dir, { recursive: true, force: true });
  }
}

/** `count` raw ports, wired in pairs. */
export function withTtyfs(count, options, use) {
  const names = Array.from({ length: count }, (_, line) => `ttyS${line}`);
  const wires = names.flatMap((name, i) => (i % 2 ? ['--wire', `${names[i - 1]}=${name}`] : []));
  const common = ['--raw', '--ports', count, ...wires, ...options].map(String);
  return withServer(process.execPath, (dir) => [ttyfsPath, 'mount', dir, ...common], names, use);
}

export function withSocat(use) {
  const names = ['a', 'b'];
  const ends = (dir) => names.map((name) => `pty,raw,echo=0,link=${join(dir, name)}`);
  return withServer('socat', ends, names, use);
}

/** Two files that floor.c serves. */
export async function withFloor(use) {
  const dir = mkdtempSync(join(tmpdir(), 'ttyfs-bench-'));
  const { fd, detach } = await attach(loadAddon().syscalls, { dir, shared: false });
  const child = spawn(programPath('floor'), { stdio: ['ignore', 'inherit', 'inherit', fd] });
  const ended = once(child, 'close');
  closeSync(fd);
  try {
    return await use({ ports: ['a', 'b'].map((name) => join(dir, name)) });
  } finally {
    child.kill();
    await ended;
    await detach();
    rmSync(dir, { recursive: true });
  }
}

/** A process's time on a processor and how often it got one, over all its threads. */
export function usageOf(pid) {
  const usage = { cpuSeconds: 0, wakeUps: 0 };
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    const [ns, , slices] = readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ');
    usage.cpuSeconds += ns / 1e9;
    usage.wakeUps += Number(slices);
  }
  return usage;
}

export function residentMegabytes(pid) {
  return (/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] * 1024) / 1e6;
}
