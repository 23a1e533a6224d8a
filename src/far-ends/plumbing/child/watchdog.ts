/**
 * A thread that ends the child soon after the server, also if its main thread is in a loop. Where
 * devices share that thread, it also referees them.
 */
import { Socket } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { GRACE_MS } from '../end-stream.js';
import { LIFELINE_FD } from './job.js';

new Socket({ fd: LIFELINE_FD })
  .on('error', () => {})
  .on('close', () => setTimeout(() => process.kill(-process.pid, 'SIGKILL'), GRACE_MS))
  .resume();
if (workerData) void (await import('./sharing/referee.js')).referee(workerData as Int32Array);
parentPort?.postMessage('watching');
