/** A thread that ends the child soon after the server, also if its main thread is in a loop. */
import { Socket } from 'node:net';
import { parentPort } from 'node:worker_threads';
import { GRACE_MS } from '../end-stream.js';
import { LIFELINE_FD } from './job.js';

new Socket({ fd: LIFELINE_FD })
  .on('error', () => {})
  .on('close', () => setTimeout(() => process.kill(-process.pid, 'SIGKILL'), GRACE_MS))
  .resume();
parentPort?.postMessage('watching');
