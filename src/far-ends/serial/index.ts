/**
 * `serial:PATH`: the node stands for a real port, which is opened again whenever it returns. This
 * runs in the cable's child process.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { TCIFLUSH } from '../../abi/ioctls.js';
import { messageOf } from '../../base/errors.js';
import { NO_INPUTS } from '../../hardware/connector.js';
import type { Job, Prepare } from '../plumbing/child/job.js';
import type { DeviceEnd } from '../plumbing/device/device-side.js';
import { passInbound } from './inbound.js';
import { Outbound } from './outbound.js';
import { RealPort } from './real-port.js';

const REOPEN_MS = 250;

/** Undefined if the cable is pulled out first. */
async function awaitReturn(job: Job, line: DeviceEnd): Promise<RealPort | undefined> {
  const waiting = `waiting for ${job.argument} to return`;
  line.setStatus(waiting, 'warn');
  for (let told = ''; !line.unplugged;) {
    await sleep(REOPEN_MS);
    try {
      return new RealPort(job);
    } catch (error) {
      if (messageOf(error) !== told) line.setStatus(`${waiting}: ${(told = messageOf(error))}`);
    }
  }
  return undefined;
}

async function serve(job: Job, first: RealPort, line: DeviceEnd): Promise<void> {
  let port: RealPort | undefined = first;
  let outbound: Outbound | undefined;
  line.on('data', (bytes) => outbound?.send(bytes));
  line.on('state', (state) => outbound?.change(state));
  line.on('close', async () => {
    await outbound?.drain();
    port?.close();
  });

  while (port) {
    const lack = port.noModemLines && `, which has no modem lines (${port.noModemLines})`;
    const connected = `connected to ${job.argument}${lack ?? ''}`;
    let status = connected;
    line.setStatus(status, lack ? 'warn' : outbound && 'info');
    outbound = new Outbound(port, line, (declined) => {
      const refusal = declined.length > 0 && `; it does not take ${declined.join(' or ')}`;
      const next = connected + (refusal || '');
      if (next !== status) line.setStatus((status = next), refusal ? 'warn' : undefined);
    });
    // What came under the settings that it was found with has no marks.
    port.discard(TCIFLUSH);
    await passInbound(port, line);
    if (line.unplugged) return;
    // While it is held open, an adapter that returns gets another name.
    port.close();
    port = undefined;
    line.setPins(NO_INPUTS);
    port = await awaitReturn(job, line);
  }
}

export const prepare: Prepare = (job) => {
  const port = new RealPort(job);
  return Promise.resolve((line) => serve(job, port, line));
};
