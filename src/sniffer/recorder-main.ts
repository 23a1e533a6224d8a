/** The process that writes a server's recordings. Its one argument is a `RecorderJob`, as JSON. */
import { Socket } from 'node:net';
import { messageOf, quoted, TtyfsError } from '../base/errors.js';
import { becomeOwner, jobPath } from '../far-ends/plumbing/child/owner.js';
import { SniffFiles } from './files.js';
import { STANDARD_OUTPUT } from './output-file.js';
import { FIRST_STREAM_FD, type RecorderJob, type RecorderMessage } from './recorder-job.js';
import { RemoteSource } from './remote-source.js';

/** These reach a whole job at once. This process ends after its server, so that it misses nothing. */
const OUTLASTED = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'];

const { files: wanted, owner, mountDir } = JSON.parse(process.argv[2]) as RecorderJob;
const opened: SniffFiles[] = [];

function tell(message: RecorderMessage): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

function open({ path, cwd, ...start }: RecorderJob['files'][number]): void {
  const job = { kind: 'file', argument: path, cwd, owner, mountDir } as const;
  const files = new SniffFiles({ record: path === STANDARD_OUTPUT ? path : jobPath(job) }, start);
  const taken = opened.some((other) => other.recordsWith(files));
  opened.push(files);
  if (taken) throw new TtyfsError(`--record names ${quoted(path)} twice; give each port its own`);
}

/** Resolves to whether the board has come up. */
async function openAll(): Promise<boolean> {
  const order = new Promise((resolve) => process.on('message', resolve).on('disconnect', resolve));
  try {
    wanted.forEach(open);
  } catch (error) {
    await tell({ failure: messageOf(error) });
    return false;
  }
  // Not before now, since the open of a FIFO waits for a reader and Ctrl-C must end that.
  for (const signal of OUTLASTED) process.on(signal, () => undefined);
  await tell('opened');
  return (await order) === 'start';
}

async function write(files: SniffFiles, index: number): Promise<void> {
  const source = new RemoteSource(new Socket({ fd: FIRST_STREAM_FD + index }), wanted[index]);
  try {
    await files.writeAll(source);
  } catch (error) {
    await tell({ failure: `recording ${wanted[index].port}: ${messageOf(error)}` });
  } finally {
    source.abandon();
  }
}

becomeOwner(owner);
if (await openAll()) await Promise.all(opened.map(write));
else for (const files of opened) files.discard();
process.exit(0);
