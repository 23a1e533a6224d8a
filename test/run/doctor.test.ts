/** `ttyfs doctor` on machines that lack something. */
import { expect, test } from 'vitest';
import { MAIN, run } from '../support/mount.js';
import { complaints, copyOfPackage } from './support.js';

test('names the cures for a missing addon and a missing fusermount3', async () => {
  const { main, root } = copyOfPackage('plain', { native: false });
  const result = await run([process.execPath, main, 'doctor'], { env: { PATH: '/nowhere' } });
  expect(result.status).toBe(1);
  expect(complaints(result)).toMatchObject({
    addon: expect.stringContaining(`'npm run build:native' in '${root}/'`),
    fusermount3: expect.stringMatching(/^warning: .*apt install fuse3/),
  });
});

test('names the cure where a process may not reach into another', async () => {
  const refuse = ['-e', 'inject=process_vm_readv,process_vm_writev:error=EPERM'];
  const only = ['--seccomp-bpf', '-e', 'trace=process_vm_readv,process_vm_writev'];
  const result = await run(['strace', '-f', '-o', '/dev/null', ...only, ...refuse, MAIN, 'doctor']);
  expect(result.status).toBe(1);
  expect(result.stdout).toMatch(/^FAILED +ptrace \(run\) .*ptrace_scope/m);
  expect(result.stdout).toMatch(/^warning +ptrace \(mount\) .*ttyfs run --dir/m);
});
