/** A mounted board's methods, each a request to its server. */
import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { join } from 'node:path';
import '../../base/disposable.js';
import { fileURLToPath } from 'node:url';
import { TtyfsError } from '../../base/errors.js';
import { lineOf, MAX_PORTS, portName } from '../../board/description.js';
import type { Fault, FaultOptions } from '../../board/fault-shape.js';
import type { BoardStatus } from '../../board/status-shape.js';
import type { Device } from '../../far-ends/plumbing/device/device.js';
import type { ControlClient } from '../../server/control/client.js';
import type { Sniffer } from '../../sniffer/api.js';
import type { SniffPaths } from '../../sniffer/files.js';
import { checkOptions, checkType, refusal } from '../arguments.js';
import { Attachments } from '../attachments.js';
import { checkFarEnd, FAULT_OPTIONS } from '../plan.js';
import type { MountedBoard } from './api.js';
import type { ServerProcess } from './server-process.js';

/** The path is the same from src/ and from dist/. */
const CLI = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));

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

  spawn(command: string, args: readonly string[] = [], options: SpawnOptions = {}): ChildProcess {
    checkType('a command', command, ['string']);
    checkType('the arguments', args, ['array']);
    this.#client();
    // The shell belongs in the view too, and must not see our own arguments.
    const shell = options.shell === true ? '/bin/sh' : options.shell;
    const argv = shell ? [shell, '-c', [command, ...args].join(' ')] : [command, ...args];
    const run = [CLI, 'run', '--dev', '--dir', this.dir, '--', ...argv];
    return spawn(process.execPath, run, { ...options, shell: false });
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
