/** The program that serves a library's mount. It ends when its parent says so, or is gone. */
import { TtyfsError } from '../../base/errors.js';
import { createLog } from '../../host/log.js';
import { Scratch } from '../../run/scratch.js';
import { serve } from '../../server/serve.js';
import type { Server } from '../../server/server.js';
import type { Order, Report } from './server-process.js';

const log = createLog({ quiet: true });

function tell(report: Report): Promise<unknown> {
  return new Promise((resolve) => process.send?.(report, resolve));
}

async function serveParent(order: Order): Promise<Report> {
  const scratch = new Scratch();
  const dir = order.dir ?? scratch.mountPoint();
  let server: Server | undefined;
  process.on('message', () => void server?.stop());
  process.on('disconnect', () => void server?.abort());
  try {
    const ended = await serve({ ...order, dir, log }, (started) => {
      server = started;
      void (process.connected ? tell({ dir: server.dir }) : server.abort());
    });
    const bug = ended === 'well' ? [] : ['the server has met a bug; its log has more'];
    return { verdicts: [...(server?.board.verdicts() ?? []), ...bug] };
  } finally {
    scratch.remove();
  }
}

async function main(order: Order): Promise<void> {
  try {
    await tell(await serveParent(order));
  } catch (error) {
    if (error instanceof TtyfsError) await tell({ refusal: error.message });
    else log.bug('the server', error);
    process.exitCode = 1;
  }
  process.channel?.unref();
}

// A parent that is gone may have taken the log's reader with it.
process.stderr.on('error', () => undefined);
process.once('message', (order: Order) => void main(order));
