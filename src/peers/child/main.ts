/** The program of a far end's child process. Its one argument is a `Job`, as JSON. */
import { once } from 'node:events';
import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { DeviceEnd } from '../device/device-side.js';
import { type Job, type Prepare, STREAM_FD } from './job.js';
import { becomeOwner } from './owner.js';

const DEVICES: Record<string, () => Promise<{ prepare: Prepare }>> = {
  device: () => import('../device-module.js'),
};

const job = JSON.parse(process.argv[2]) as Job;
const stream = new Socket({ fd: STREAM_FD, allowHalfOpen: true });
const watchdog = new Worker(new URL('./watchdog.js', import.meta.url));

/** All of ttyfs is loaded first, since the owner may have no right to read it. */
async function prepareDevice(): ReturnType<Prepare> {
  const [{ prepare }] = await Promise.all([DEVICES[job.kind](), once(watchdog, 'message')]);
  becomeOwner(job.owner);
  return prepare(job);
}

const device = await prepareDevice().catch((error: unknown) => () => {
  throw error;
});
const line = new DeviceEnd(stream, device);
process.on('uncaughtException', (error) => line.fail(error));
await line.finished.catch(() => {}); // The server has been told, and logs it.
// This also ends whatever the device has started.
process.kill(-process.pid, 'SIGKILL');
