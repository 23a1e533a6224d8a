/** QEMU with one of Debian's kernels, no KVM and no network device, and processes inside it. */
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { constants } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough, Writable } from 'node:stream';
import { output, ROOT, run, start, tempDir } from '../mount.js';

/** All of `npm run test:vm` has to fit in this. */
const LIFETIME_MS = 20 * 60_000;

export type Kernel = 'oldest' | 'newest';

function qemu(kernel: string, work: string): string[] {
  const path = (...parts) => join(...parts).replaceAll(',', ',,');
  const share = (tag, folder) => [
    '-virtfs',
    `local,path=${path(folder)},mount_tag=${tag},security_model=none,readonly=on,multidevs=remap`,
  ];
  // prettier-ignore
  return [
    'qemu-system-x86_64', '-accel', 'tcg', '-cpu', 'Nehalem', '-smp', '2', '-m', '3072',
    '-nodefaults', '-nic', 'none', '-display', 'none', '-no-reboot',
    '-kernel', join(kernel, 'vmlinuz'), '-initrd', join(kernel, 'initramfs'),
    '-append', 'console=ttyS0 quiet panic=-1 mitigations=off no_timer_check cryptomgr.notests',
    ...share('host', '/'),
    ...share('modules', join(kernel, 'modules/')),
    ...share('harness', import.meta.dirname),
    '-device', 'virtio-serial-pci', '-device', 'virtserialport,chardev=agent',
    '-chardev', `socket,id=agent,path=${path(work, 'agent')}`,
    '-serial', `file:${join(work, 'console')}`,
    // ttyS1 and ttyS2, with a cable between them that carries data only.
    '-chardev', `socket,id=a,path=${path(work, 'cable')},server=on,wait=off`,
    '-chardev', `socket,id=b,path=${path(work, 'cable')}`,
    '-device', 'isa-serial,chardev=a,index=1', '-device', 'isa-serial,chardev=b,index=2,irq=5',
  ];
}

/** Resolves to a `spawn` for the guest. The machine ends like anything else that `start` starts. */
export async function startMachine(kernel: Kernel) {
  const fetch = [join(ROOT, 'scripts/vm-kernel.sh'), kernel];
  const folder = (await output(run(fetch, { timeoutMs: LIFETIME_MS }))).trim();
  const work = tempDir();
  const server = createServer().listen(join(work, 'agent'));
  const machine = start(qemu(folder, work), { timeoutMs: LIFETIME_MS });
  const death = machine.exited.then(({ stderr }) => {
    const log = readFileSync(join(work, 'console'), { encoding: 'utf8', flag: 'a+' });
    throw new Error(`the virtual machine has ended\n${stderr}${log.slice(-4000)}`);
  });
  const [socket] = await Promise.race([once(server, 'connection'), death]).finally(() =>
    server.close(),
  );
  const send = (order) => socket.write(`${JSON.stringify(order)}\n`);

  const children = [];
  death.catch((error) => children.forEach((child) => child.emit('error', error)));
  createInterface(socket)
    .on('error', () => undefined)
    .on('line', (line) => {
      const { id, pid, stream, data, status, error } = JSON.parse(line);
      const child = children[id];
      if (pid) return void (child.pid = pid);
      if (stream) return child[stream].emit('data', Buffer.from(data, 'base64'));
      if (error) return child.emit('error', new Error(error));
      const signal = Object.keys(constants.signals).find(
        (name) => constants.signals[name] === -status,
      );
      child.emit('close', signal ? null : status, signal ?? null);
    });

  return function spawn(argv: string[], options: object) {
    const id = children.length;
    send({ order: 'start', id, argv, ...options });
    const stdin = new Writable({
      write: (bytes, _, done) => (
        send({ order: 'input', id, data: bytes.toString('base64') }),
        done()
      ),
      final: (done) => (send({ order: 'input', id }), done()),
    });
    return (children[id] = Object.assign(new EventEmitter(), {
      stdin,
      stdout: new PassThrough(),
      stderr: new PassThrough(),
      signalGroup: (signal) => send({ order: 'signal', id, number: constants.signals[signal] }),
    }));
  };
}
