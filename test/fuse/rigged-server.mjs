// A real board and transport, with what no option offers: a planted bug, or short FIONREAD epochs.
// Usage: rigged-server.mjs DIR JSON
import { Board } from '../../dist/board/board.js';
import { describeBoard } from '../../dist/board/options.js';
import { serveDirect } from '../../dist/fuse/direct/index.js';
import { mountFuseNative } from '../../dist/fuse/fuse-native/index.js';
import { createLog } from '../../dist/host/log.js';
import { invokingOwner } from '../../dist/host/owner.js';
import { createRuntime } from '../../dist/host/runtime.js';
import { tty_fops } from '../../dist/linux/tty/tty_io.js';

const [dir, json] = process.argv.slice(2);
const { transport, buggy, epochsPerRenewal } = JSON.parse(json);

const { write } = tty_fops;
if (buggy) {
  tty_fops.write = (file, buf) => {
    if (Buffer.from(buf).toString() === 'bug') throw new TypeError('rigged');
    return write(file, buf);
  };
}

const log = createLog();
const host = { ...createRuntime('max', log), log, owner: invokingOwner() };
await Board.create(describeBoard({ raw: true, speed: 'max' }), host);
const nodes = new Map(
  host.kernel.chrdevs
    .list()
    .map((cdev) => [cdev.name, { kind: 'device', mode: 0o600, ...host.owner, cdev }]),
);
const root = {
  kind: 'directory',
  mode: 0o755,
  names: () => [...nodes.keys()],
  lookup: (name) => nodes.get(name),
};
const serve = transport === 'fuse-native' ? mountFuseNative : serveDirect;
await serve({ ...host, dir, root, shared: false }, epochsPerRenewal);
console.log('ready');
