/** The program of a far end's child process. Its one argument is a `Job`, as JSON. */
import { once } from 'node:events';
import { closeSync, readdirSync, readlinkSync } from 'node:fs';
import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { TtyfsError } from '../../../base/errors.js';
import { DeviceEnd } from '../device/device-side.js';
import { answerWithFile } from './file.js';
import { type FileJob, type Job, type Prepare, STREAM_FD } from './job.js';
import { becomeOwner } from './owner.js';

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

/** All of ttyfs is loaded first, since the owner may have no right to read it. */
async function prepareDevice(kind: keyof typeof DEVICES): ReturnType<Prepare> {
  const watchdog = new Worker(new URL('./watchdog.js', import.meta.url));
  const [{ prepare }] = await Promise.all([DEVICES[kind](), once(watchdog, 'message')]);
  becomeOwner(job.owner);
  if (job.mountDir !== undefined) process.env.TTYFS_DIR = job.mountDir;
  return prepare(job);
}

async function serveDevice(kind: keyof typeof DEVICES): Promise<void> {
  const device = await prepareDevice(kind).catch((error: unknown) => () => {
    throw error;
  });
  const line = new DeviceEnd(stream, device);
  process.on('uncaughtException', (error) => line.fail(error));
  // A service manager signals every process at once, and a link must still be removed.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) {
    process.on(signal, () => line.fail(new TtyfsError(`its process was ended by ${signal}`)));
  }
  await line.finished.catch(() => {}); // The server has been told, and logs it.
}

async function serveFile(): Promise<void> {
  becomeOwner(job.owner);
  const answer = await answerWithFile(job as FileJob);
  await new Promise<unknown>((resolve) => {
    stream.on('error', resolve).on('finish', resolve).end(answer);
  });
}

closeFuseDevice();
await (job.kind === 'file' ? serveFile() : serveDevice(job.kind));
// This also ends whatever a device has started.
process.kill(-process.pid, 'SIGKILL');
