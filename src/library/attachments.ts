/** The devices and sniffers that run in a test's own process, and what has gone wrong with them. */
import type { Duplex } from 'node:stream';
import type { Device } from '../far-ends/plumbing/device/device.js';
import { runDevice } from '../far-ends/plumbing/device/device-side.js';
import { GRACE_MS } from '../far-ends/plumbing/end-stream.js';
import type { Sniffer } from '../sniffer/api.js';
import type { SniffPaths } from '../sniffer/files.js';
import { KeepingSniffer } from '../sniffer/keeping-sniffer.js';
import type { SniffSource } from '../sniffer/source.js';
import { checkOptions } from './arguments.js';

/** A device whose listener never returns must not hold up the test's end. */
async function withinGrace(work: Promise<unknown>): Promise<void> {
  let limit: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (limit = setTimeout(resolve, GRACE_MS)))]);
  clearTimeout(limit);
}

export class Attachments {
  readonly #devices = new Set<Promise<void>>();
  readonly #sniffers = new Set<KeepingSniffer>();
  readonly #failures: unknown[] = [];

  /** Runs `device` on `stream`. If it throws before `started` resolves, so does this. */
  async addDevice(stream: Duplex, device: Device, started: Promise<void>): Promise<void> {
    const finished = runDevice(stream, device);
    finished.catch(() => undefined);
    try {
      await started;
    } catch (error) {
      stream.destroy();
      await withinGrace(finished);
      throw error;
    }
    const watched = finished
      .catch((error: unknown) => void this.#failures.push(error))
      .finally(() => this.#devices.delete(watched));
    this.#devices.add(watched);
  }

  async addSniffer(
    paths: SniffPaths,
    open: () => SniffSource | Promise<SniffSource>,
  ): Promise<Sniffer> {
    checkOptions(paths, { record: ['string'], vcd: ['string'] });
    const sniffer = new KeepingSniffer(await open(), paths);
    this.#sniffers.add(sniffer);
    return sniffer;
  }

  /** Due once the board has ended. Throws all that nobody has been told of, `others` too. */
  async finish(others: unknown[] = []): Promise<void> {
    await withinGrace(Promise.all(this.#devices));
    const failures = [...this.#failures, ...others];
    for (const sniffer of this.#sniffers) {
      await sniffer.ended;
      try {
        sniffer.throwFailure();
      } catch (error) {
        failures.push(error);
      }
    }
    this.#sniffers.clear();
    if (failures.length === 1) throw failures[0];
    if (failures.length > 1) throw new AggregateError(failures, failures.map(String).join('\n'));
  }
}
