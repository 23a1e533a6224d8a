/** A mounted board's methods, each a request to its server. */
import { join } from 'node:path';
import '../../base/disposable.js';
import { TtyfsError } from '../../base/errors.js';
import { lineOf, MAX_PORTS, portName } from '../../board/description.js';
import type { Fault, FaultOptions } from '../../board/fault-shape.js';
import type { BoardStatus } from '../../board/status-shape.js';
import type { Device } from '../../far-ends/plumbing/device/device.js';
import type { ControlClient } from '../../server/control/client.js';
import type { Sniffer } from '../../sniffer/api.js';
import type { SniffPaths } from '../../sniffer/files.js';
import { checkOptions, refusal } from '../arguments.js';
import { Attachments } from '../attachments.js';
import { checkFarEnd, FAULT_OPTIONS } from '../plan.js';
import type { MountedBoard } from './api.js';
import type { ServerProcess } from './server-process.js';

export class ServedBoard implements MountedBoard {
  readonly dir: string;
  readonly #server: ServerProcess;
  readonly #control: ControlClient;
  readonly #attachments = new Attachments();
  #unmounted: Promise<void> | undefined;

  constructor(dir: string, server: ServerProcess, control: ControlClient) {
    this.dir = dir;
    this.#server = server;
    this.#control = control;
  }

  path(port: string): string {
    if (lineOf(port) !== undefined) return join(this.dir, port);
    throw refusal('a port', port, `one of ${portName(0)} to ${portName(MAX_PORTS - 1)}`);
  }

  async status(): Promise<BoardStatus> {
    return this.#client().status();
  }

  async probe(port: string): Promise<void> {
    await this.#client().probe(port);
  }

  async remove(port: string): Promise<void> {
    await this.#client().remove(port);
  }

  async suspend(port: string): Promise<void> {
    await this.#client().suspend(port);
  }

  async resume(port: string): Promise<void> {
    await this.#client().resume(port);
  }

  async wire(port: string, far: string | Device): Promise<void> {
    checkFarEnd(port, far);
    const client = this.#client();
    if (typeof far === 'string') return client.wire(port, far);
    const { socket } = await client.openStream('device', { port });
    // The server waits for this side's end, which thus tells it that the device has closed.
    socket.allowHalfOpen = true;
    await this.#attachments.addDevice(socket, far, client.request('deviceStarted', { port }));
  }

  async unwire(port: string): Promise<void> {
    await this.#client().unwire(port);
  }

  async inject(port: string, fault: Fault, options: FaultOptions = {}): Promise<void> {
    await this.#client().inject(port, fault, checkOptions(options, FAULT_OPTIONS));
  }

  sniff(port: string, files: SniffPaths = {}): Promise<Sniffer> {
    return this.#attachments.addSniffer(files, () => this.#client().sniff(port));
  }

  unmount(): Promise<void> {
    if (this.#unmounted) return this.#unmounted.catch(() => undefined);
    return (this.#unmounted = this.#server
      .stop()
      .then((failures) => this.#attachments.finish(failures)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.unmount();
  }

  #client(): ControlClient {
    if (this.#unmounted) throw new TtyfsError('the board is unmounted; mount another');
    return this.#control;
  }
}
