/** Starts a server that outlives this process. daemon-main.ts is its other half. */
import { fork } from 'node:child_process';
import { fstatSync } from 'node:fs';
import { TtyfsError } from '../base/errors.js';
import type { ServerRequest } from '../server/server.js';

export type DaemonPlan = Omit<ServerRequest, 'log'>;
export type DaemonMessage = { log: string } | { refusal: string } | { banner: string };

/** Whoever reads a pipe waits for all its writers, so the daemon keeps only a file or a terminal. */
function logDestination(): 'inherit' | 'ignore' {
  const stderr = fstatSync(2);
  return stderr.isFile() || stderr.isCharacterDevice() ? 'inherit' : 'ignore';
}

export function startDaemon(plan: DaemonPlan): Promise<{ banner: string; pid?: number }> {
  const child = fork(new URL('daemon-main.js', import.meta.url), [plan.dir], {
    // It must not keep the present folder's file system busy.
    cwd: '/',
    detached: true,
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', logDestination(), 'ipc'],
  });
  const cables = plan.description.cables.map((cable) => ({ cwd: process.cwd(), ...cable }));
  child.send({ ...plan, description: { ...plan.description, cables } } satisfies DaemonPlan);

  return new Promise((resolve, reject) => {
    let refusal = 'the server ended before it was ready; run it without --daemon to see why';
    child.on('error', reject).on('close', () => reject(new TtyfsError(refusal)));
    child.on('message', (message: DaemonMessage) => {
      if ('log' in message) console.error(message.log);
      else if ('refusal' in message) refusal = message.refusal;
      else {
        child.unref();
        child.channel?.unref();
        resolve({ banner: message.banner, pid: child.pid });
      }
    });
  });
}
