/** `ttyfs doctor` for another user, and in namespaces that lack something. */
import { expect, test } from 'vitest';
import { asUser, bash, becoming, inUserWorld, MAIN, run } from '../support/mount.js';
import { complaints } from './support.js';

test('finds nothing wrong for an ordinary user', async () => {
  const result = await run(asUser([MAIN, 'doctor']));
  expect(complaints(result)).toEqual({});
  expect(result).toMatchObject({ status: 0, stderr: '' });
});

test('names the cure for a closed /dev/fuse, and tries nothing that needs it', async () => {
  // The node is the private world's own copy.
  const script = `chmod 600 /dev/fuse; exec ${becoming().join(' ')} ${MAIN} doctor`;
  const result = await run(inUserWorld(bash(script)), { cwd: '/' });
  expect(result.status).toBe(1);
  expect(complaints(result)).toMatchObject({
    '/dev/fuse': expect.stringMatching(/^FAILED: .*chmod 666/),
    mount: 'untried: it needs /dev/fuse',
  });
});

test('warns where no namespace can be made', async () => {
  // The limit is that of a user namespace made for this test.
  const script = `echo 0 >/proc/sys/user/max_mnt_namespaces; exec ${MAIN} doctor`;
  const result = await run(['unshare', '-Urm', ...bash(script)]);
  expect(result.status).toBe(0);
  expect(complaints(result)).toEqual({ namespaces: expect.stringMatching(/^warning: .*sudo/) });
});

// Under strace, fusermount3 is not setuid.
test('names the cure where a process may not reach into another', async () => {
  const refuse = ['-e', 'inject=process_vm_readv,process_vm_writev:error=EPERM'];
  const only = ['--seccomp-bpf', '-e', 'trace=process_vm_readv,process_vm_writev'];
  const result = await run(['strace', '-f', '-o', '/dev/null', ...only, ...refuse, MAIN, 'doctor']);
  expect(result.status).toBe(1);
  expect(result.stdout).toMatch(/^FAILED +ptrace \(run\) .*--cap-add SYS_PTRACE/m);
  expect(result.stdout).toMatch(/^warning +ptrace \(mount\) .*--cap-add SYS_PTRACE/m);
});
