/** Each test has a mount namespace of its own, and a user whom no other test mounts as. */
import { expect, test } from 'vitest';
import { bash, becoming, inUserWorld, output, run, tempDir, USER } from '../support/mount.js';

/** bin, since fusermount3 wants a user who has a name. */
const OWNER = { uid: 2, gid: 2 };
const PRELUDE = `
  export TMPDIR=$PWD
  user() { ${becoming(OWNER).join(' ')} "$@"; }
  sudo() { SUDO_UID=${OWNER.uid} SUDO_GID=${OWNER.gid} "$@"; }
  serve() { "$1" ttyfs mount "$2" --ports "$3" --daemon > "$2.log" 2>&1; }
  ports() { "$@" ttyfs status 2>&1 | grep -c ^ttyS; }
  refusal() { user "$@" 2>&1 | sed "s|$PWD/||g"; }
  trap 'for dir in a b c ttyfs; do umount -l "$PWD/$dir" 2>/dev/null || true; done' EXIT
`;

async function lines(script: string) {
  const options = { cwd: tempDir(OWNER), timeoutMs: 170_000 };
  return (await output(run(inUserWorld(bash(PRELUDE + script)), options))).trimEnd().split('\n');
}
const LONG = { timeout: 180_000 };

test("the user's only mount is found, several are listed, and the default wins", LONG, async () => {
  const script = `
    serve user a 1; ports user; ports sudo
    refusal ttyfs unmount
    refusal env TTYFS_DIR=c ttyfs status
    serve sudo b 2; refusal ttyfs remove ttyS0
    kill -KILL "$(grep -oP 'process \\K\\d+' a.log)"
    while user stat -f a > /dev/null 2>&1; do sleep 0.1; done
    ports user
    serve user ttyfs 3; ports user`;
  expect(await lines(script)).toEqual([
    '1',
    '1',
    "ttyfs: no ttyfs is mounted at 'ttyfs'; name the one to end: ttyfs unmount a",
    expect.stringContaining("no ttyfs is mounted at 'c'"),
    'ttyfs: you have 2 mounts (a, b); name one with --dir or TTYFS_DIR',
    '2',
    '3',
  ]);
});

test("a run's private mount, and other users' mounts, are not picked", LONG, async () => {
  const script = `
    serve env a 1
    install -d -o ${USER.uid} b
    SUDO_UID=${USER.uid} SUDO_GID=${USER.gid} serve env b 1
    refusal ttyfs run -- env -u TTYFS_DIR sh -c 'ttyfs status; ttyfs unmount'`;
  expect(await lines(script)).toEqual([
    expect.stringContaining("no ttyfs is mounted at 'ttyfs'; start one"),
    expect.stringContaining("no ttyfs is mounted at 'ttyfs'; name its folder"),
  ]);
});

test('under run --dev a port is named by its path in /dev, present or not', LONG, async () => {
  const script = `
    refusal ttyfs run --dev --ports 1 -- sh -ec '
      env -u TTYFS_DIR ttyfs remove /dev/ttyS0
      ttyfs probe /dev/ttyS7
      env -u TTYFS_DIR ttyfs probe /dev/ttyS8
      ttyfs wire /dev/ttyS7=/dev/ttyS8
      echo /dev/ttyS*
      ttyfs status | grep -o "cable  *ttyS."'
    refusal ttyfs run -- ttyfs probe /dev/ttyS200`;
  expect(await lines(script)).toEqual([
    '/dev/ttyS7 /dev/ttyS8',
    'cable     ttyS8',
    'cable     ttyS7',
    expect.stringContaining("'/dev/ttyS200' is not a port of a ttyfs mount"),
  ]);
});
