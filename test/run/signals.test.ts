/** Signals reach the command once, whether they are sent to `ttyfs run`, its group or its terminal. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from 'node-pty';
import { expect, onTestFinished, test, vi } from 'vitest';
import { environment, mountsUnder, PYTHON, start, tempDir } from '../support/mount.js';
import { underRun } from './support.js';

const PATIENT = { timeout: 30_000 };
const WITNESS = `${PYTHON} ${join(import.meta.dirname, 'witness.py')}`;
const stateOf = (pid: number) => /\) (\S)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))?.[1];

test('a signal for the run or for its group arrives once, and the ports still work', async () => {
  const job = start(underRun(`exec ${WITNESS}`, '--raw'));
  await job.waitFor('ready');
  const sent = [
    [job.pid, 'SIGINT'],
    [-job.pid, 'SIGTERM'],
    [-job.pid, 'SIGINT'],
    [job.pid, 'SIGTERM'],
    [job.pid, 'SIGHUP'],
    [-job.pid, 'SIGQUIT'],
    [job.pid, 'SIGUSR1'],
    [job.pid, 'SIGUSR2'],
  ] as const;
  let expected = 'ready\n';
  for (const [target, signal] of sent) {
    process.kill(target, signal);
    await job.waitFor((expected += `${signal}\n`));
  }
  expect(await job.exited).toMatchObject({ status: 0, stdout: expected, stderr: '' });
});

test('a command that dies of a signal gives 128 plus its number', async () => {
  const job = start(underRun('exec 3<$TTYFS_DIR/ttyS1; echo ready; exec cat <&3'));
  await job.waitFor('ready');
  process.kill(job.pid, 'SIGINT');
  expect(await job.exited).toMatchObject({ status: 130, stderr: '' });
});

test('a signal cuts short a drain that would take long', async () => {
  const script = 'head -c 2000 /dev/zero >$TTYFS_DIR/ttyS3; echo $PPID; exit 4';
  const job = start(underRun(script, '--baud', '50'), { timeoutMs: 25_000 });
  await job.waitFor('\n');
  await vi.waitFor(() => expect(() => stateOf(Number(job.stdout()))).toThrow(), PATIENT);
  await vi.waitFor(() => expect(job.child.kill('SIGTERM')).toBe(false), {
    ...PATIENT,
    interval: 300,
  });
  expect((await job.exited).stderr).toBe('');
});

test.each([
  ['the run', 1],
  ['its whole group', -1],
])('SIGKILL of %s leaves no command, mount or folder', async (_, sign) => {
  const TMPDIR = tempDir();
  const job = start(underRun("trap '' HUP; echo ready; exec sleep 100"), { env: { TMPDIR } });
  await job.waitFor('ready');
  process.kill(sign * job.pid, 'SIGKILL');
  // The command holds the output's pipe, so this waits for it too.
  await job.exited;
  await vi.waitFor(() => expect(readdirSync(TMPDIR)).toEqual([]), PATIENT);
  expect(mountsUnder(TMPDIR)).toEqual([]);
});

function interactiveShell() {
  const env = environment({ PS1: 'prompt> ', TERM: 'dumb', HISTFILE: '/dev/null' });
  // Linux sends a key's signal first. Its flush and its echo would race with the answer.
  const shell = spawn('sh', ['-c', 'stty -echo noflsh; exec bash --norc -i'], { env, cols: 500 });
  onTestFinished(() => shell.kill());
  let seen = '';
  shell.onData((text) => (seen += text.replaceAll('\r', '')));
  /** Resolves to what is shown from then on, once that holds `until`. */
  return async (keys: string, until: RegExp) => {
    seen = '';
    shell.write(keys);
    await vi.waitFor(() => expect(seen).toMatch(until), PATIENT);
    return seen;
  };
}

test('Ctrl-C arrives once, and Ctrl-Z and fg stop and resume the job', async () => {
  const type = interactiveShell();
  await type(`ttyfs run --raw -- ${WITNESS}\n`, /ready\n/);
  await type('\x03', /SIGINT\n/);
  // The command uses its port on the way to stopping.
  expect(await type('\x1a', /prompt> /)).toMatch(/^SIGTSTP\n+\[1\]\+ +Stopped +ttyfs/);
  await type('fg\n', /resumed\n/);
  expect(await type('\x1c', /SIGQUIT\n/)).toBe('SIGQUIT\n');
  await type('\x1a', /prompt> /);
  expect(await type('kill -USR2 %1; fg; echo "status $?"\n', /status \d+/)).toMatch(/status 0/);
});

test('Ctrl-C ends the script around the run, as it does around any program', async () => {
  const type = interactiveShell();
  const job = `ttyfs run -- sh -c "echo $((6 * 7)); exec sleep 100"`;
  await type(`bash -c '${job}; echo went on'\n`, /42\n/);
  expect(await type('\x03', /prompt> /)).not.toContain('went on');
  await type('echo "status $?"\n', /status 130/);
});
