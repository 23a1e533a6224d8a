/** The process behind `ttyfs mount --daemon`. It reports to its parent until it is ready. */
import { TtyfsError } from '../base/errors.js';
import { COMMAND_WORDS, speak } from '../base/words.js';
import { createLog, printToStderr } from '../host/log.js';
import { surviveLostOutput } from '../host/stdio.js';
import { serve } from '../server/serve.js';
import { banner } from './banner.js';
import type { DaemonMessage, DaemonPlan } from './daemon.js';
import { EXIT } from './exit.js';

let ready = false;

/** Resolves to whether the parent was still there. */
function tell(message: DaemonMessage): Promise<boolean> {
  return new Promise((resolve) =>
    process.send?.(message, (error: Error | null) => resolve(!error)),
  );
}

speak(COMMAND_WORDS);
surviveLostOutput();
const log = createLog({
  print: (entry) => (ready ? printToStderr(entry) : void tell({ log: entry })),
});

async function main(plan: DaemonPlan): Promise<void> {
  try {
    const ended = await serve({ ...plan, log }, (server) => {
      ready = true;
      // A parent that was interrupted has told nobody of this mount.
      void tell({ banner: banner(server) }).then((heard) => (heard ? undefined : server.stop()));
    });
    if (ended !== 'well') process.exitCode = EXIT.bug;
  } catch (error) {
    if (error instanceof TtyfsError) await tell({ refusal: error.message });
    else log.bug('starting the server', error);
    process.exitCode = EXIT.refused;
  }
}

process.once('message', (plan: DaemonPlan) => void main(plan));
