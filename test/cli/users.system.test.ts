import { describe, expect, test } from 'vitest';
import {
  bash,
  becoming,
  inUserWorld,
  output,
  run,
  STRANGER,
  tempDir,
  USER,
} from '../support/mount.js';

/** `user`, `stranger` and `sudo` run a command so. The script runs as root in the user's folder. */
const PRELUDE = `
  user() { ${becoming(USER).join(' ')} "$@"; }
  stranger() { ${becoming(STRANGER).join(' ')} "$@"; }
  sudo() { SUDO_UID=${USER.uid} SUDO_GID=${USER.gid} "$@"; }
  hello='(echo hello > tty/ttyS0; sed 1q) < tty/ttyS1'
  trap 'umount -l "$PWD/tty" 2>/dev/null || true' EXIT
`;

async function lines(script: string) {
  const printed = await output(run(inUserWorld(bash(PRELUDE + script)), { cwd: tempDir(USER) }));
  return printed.trimEnd().split('\n');
}

describe.each(['direct', 'fuse-native'])('with %s', (transport) => {
  test.each(['user', 'sudo'])("a mount by %s is that user's alone", async (who) => {
    const script = `
      ${who} ttyfs mount tty --daemon --raw --transport ${transport} >&2
      user stat -c '%u %g %a' tty/ttyS0
      user sh -c "$hello"
      stranger sh -c ': < tty/ttyS0' 2>&1 | grep -o 'Permission denied'
      stranger sh -c 'echo pxa2xx-uart.0 > tty/sys/bus/platform/drivers/pxa2xx-uart/unbind' 2>&1 | grep -o 'Permission denied'
      stranger ttyfs unmount tty 2>&1 | grep -o "another user's"
      user ttyfs unmount tty
      ls -A | wc -l`;
    expect(await lines(script)).toEqual([
      '65534 65534 600',
      'hello',
      'Permission denied',
      'Permission denied',
      "another user's",
      '0',
    ]);
  });
});

test("an ordinary user's next mount recovers from a killed server, and root can end it", async () => {
  const script = `
    kill -KILL "$(user ttyfs mount tty --daemon | grep -oP 'process \\K\\d+')"
    user ttyfs mount tty --daemon 2>&1 | grep -o 'cleared the mount'
    user sh -c "$hello"
    ttyfs unmount tty
    grep -c "$PWD/tty" /proc/self/mountinfo || true`;
  expect(await lines(script)).toEqual(['cleared the mount', 'hello', '0']);
});

test("a board file's mode lets other users in, to that node only", async () => {
  const script = `
    echo '{version: 1, ports: {ttyS2: {mode: 666, raw: true}, ttyS3: }}' > board.yaml
    sudo ttyfs mount tty --daemon --board board.yaml >&2
    stranger sh -c '(echo hello > tty/ttyS2; sed 1q) < tty/ttyS2'
    stranger sh -c ': < tty/ttyS3' 2>&1 | grep -o 'Permission denied'
    ttyfs unmount tty`;
  expect(await lines(script)).toEqual(['hello', 'Permission denied']);
});

test('an ordinary user is told what stands in the way', async () => {
  const script = `
    mkdir roots
    user ttyfs mount roots 2>&1 || user ttyfs mount roots/tty 2>&1 || true
    sudo ttyfs mount tty --daemon >&2
    stranger ttyfs mount tty 2>&1 || ttyfs unmount tty
    # This node is the namespace's own.
    chmod 600 /dev/fuse
    user ttyfs mount tty 2>&1 || ls`;
  expect(await lines(script)).toEqual([
    expect.stringContaining('belongs to another user (uid 0); choose an empty folder of your own'),
    expect.stringContaining('cannot be used (permission denied); choose an empty folder'),
    expect.stringContaining("another user's ttyfs is mounted there"),
    expect.stringContaining('this user may not open /dev/fuse'),
    'roots',
  ]);
});
