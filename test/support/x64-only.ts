/** Off x64, leaves out the tests whose names show that they need it, and prints each name. */
import { beforeEach } from 'vitest';

const NEEDS = [
  { name: /fuse-native/, what: 'the fuse-native package' },
  { name: /32-bit (caller|client|program)/, what: 'gcc-multilib' },
  { name: /under qemu-user/, what: 'a use for qemu-user' },
  { name: /^restarting /, what: 'a way to restart a call' },
];

beforeEach(({ task, skip }) => {
  const need = NEEDS.find(({ name }) => name.test(task.fullTestName));
  if (!need || process.arch === 'x64') return;
  const reason = `${process.arch} lacks ${need.what}`;
  // Not through the console, whose output a reporter may hide.
  process.stderr.write(`Left out, as ${reason}: ${task.fullName}\n`);
  skip(reason);
});
