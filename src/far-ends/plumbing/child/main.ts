/** The program of a far end's child process. Its one argument is its first `Job`, as JSON. */
import { once } from 'node:events';
import { closeSync, readdirSync, readlinkSync } from 'node:fs';
import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { TtyfsError } from '../../../base/errors.js';
import { type FileJob, type Job, type Prepare, STREAM_FD } from './job.js';
import { becomeOwner } from './owner.js';
import { currentTenant, Tenant } from './tenant.js';
import { Trunk } from './trunk.js';

const DEVICES = {
  device: () => import('../../device.js'),
  exec: () => import('../../exec.js'),
  pipe: () => import('../../pipe.js'),
  pty: () => import('../../pty.js'),
  serial: () => import('../../serial/index.js'),
};

const job = JSON.parse(process.argv[2]) as Job;
const stream = new Socket({ fd: STREAM_FD, allowHalfOpen: true });

/**
 * libfuse 2 opens its device without close-on-exec. Held here, it would keep the clients of a dead
 * server waiting.
 */
function closeFuseDevice(): void {
  for (const fd of readdirSync('/proc/self/fd')) {
    try {
      if (readlinkSync(`/proc/self/fd/${fd}`) === '/dev/fuse') closeSync(Number(fd));
    } catch {
      // That was the descriptor of the listing itself.
    }
  }
}

/** Sets the process up for modules that share it, and gives what its watchdog needs for that. */
async function shareThread(): Promise<Int32Array> {
  const cells = new Int32Array(new SharedArrayBuffer(8));
  (await import('./sharing/confine.js')).confineDevices();
  (await import('./sharing/instances.js')).separateCommonJs();
  (await import('./sharing/interrupt.js')).allowInterrupts(cells);
  return cells;
}

/** All of ttyfs is loaded first, since the owner may have no right to read it. */
async function load(kind: keyof typeof DEVICES): Promise<Prepare> {
  const workerData = kind === 'device' && job.shared ? await shareThread() : undefined;
  const watchdog = new Worker(new URL('./watchdog.js', import.meta.url), { workerData });
  const [{ prepare }] = await Promise.all([DEVICES[kind](), once(watchdog, 'message')]);
  becomeOwner(job.owner);
  if (job.mountDir !== undefined) process.env.TTYFS_DIR = job.mountDir;
  return prepare;
}

async function serveCables(kind: keyof typeof DEVICES): Promise<void> {
  const prepare = await load(kind).catch((error: unknown) => () => {
    throw error;
  });
  const tenants = new Set<Tenant>();
  const failAll = (error: unknown): void => tenants.forEach((tenant) => tenant.fail(error));
  process.on('uncaughtException', (error) => {
    const tenant = currentTenant.getStore();
    if (tenant) tenant.fail(error);
    else if (job.shared) console.error(error);
    else failAll(error);
  });
  // A service manager signals every process at once, and a link must still be removed.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) {
    process.on(signal, () => failAll(new TtyfsError(`its process was ended by ${signal}`)));
  }
  await new Promise<void>((ended) => {
    new Trunk(stream, {
      opened(strand, request) {
        const tenant = new Tenant(strand, () =>
          prepare({ ...job, ...(JSON.parse(request) as Job) }),
        );
        tenants.add(tenant);
        void tenant.gone.then(() => tenants.delete(tenant));
      },
      schedule: (handle) => setImmediate(handle), // See sharing/interrupt.ts.
      ended,
    });
  });
  await Promise.all([...tenants].map((tenant) => tenant.gone));
}

async function serveFile(): Promise<void> {
  const { answerWithFile } = await import('./file.js');
  becomeOwner(job.owner);
  const answer = await answerWithFile(job as FileJob);
  await new Promise<unknown>((resolve) => {
    stream.on('error', resolve).on('finish', resolve).end(answer);
  });
}

closeFuseDevice();
await (job.kind === 'file' ? serveFile() : serveCables(job.kind));
// This also ends whatever a device has started.
process.kill(-process.pid, 'SIGKILL');
