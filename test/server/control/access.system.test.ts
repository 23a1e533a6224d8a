import { expect, it } from 'vitest';
import * as support from '../../support/mount.js';
import { TRANSPORTS } from './support.js';

const { bash, becoming, inUserWorld, output, PYTHON, run, STRANGER, tempDir, USER } = support;

const SERVERS = {
  'an ordinary user': 'owner',
  sudo: `env SUDO_UID=${USER.uid} SUDO_GID=${USER.gid}`,
};
const CONNECT = `
import errno, socket, sys
print(errno.errorcode.get(socket.socket(socket.AF_UNIX).connect_ex(sys.argv[1])))`;

const cases = Object.entries(SERVERS).flatMap(([who, prefix]) =>
  TRANSPORTS.map((transport) => ({ who, prefix, transport })),
);

it.each(cases)(
  'a $transport mount made by $who obeys its owner and root, and nobody else',
  async ({ prefix, transport }) => {
    const script = `
      owner() { ${becoming(USER).join(' ')} "$@"; }
      stranger() { ${becoming(STRANGER).join(' ')} "$@"; }
      export TTYFS_DIR=$PWD/tty
      ${prefix} ttyfs mount --daemon --transport ${transport} > /dev/null
      trap 'owner ttyfs unmount > /dev/null' EXIT
      socket=$(owner readlink tty/.control)
      stat -c '%a %u' "$(dirname "$socket")"
      stranger ttyfs remove ttyS0 2>&1 || echo "status $?"
      stranger ${PYTHON} -c "$CONNECT" "$socket"
      owner ttyfs remove ttyS1
      ttyfs remove ttyS2
      owner ls tty | grep ttyS`;
    const cwd = tempDir(USER);
    expect(await output(run(inUserWorld(bash(script)), { cwd, env: { CONNECT } }))).toBe(
      [
        `700 ${USER.uid}`,
        `ttyfs: '${cwd}/tty' is another user's; run this as its owner or as root`,
        'status 1',
        'EACCES',
        'ttyS0',
        'ttyS3\n',
      ].join('\n'),
    );
  },
);

it("a link that another user has put in a folder does not lead to root's mount", async () => {
  const board = await support.mount();
  const script = `
    mkdir other; ln -s "$(readlink tty/.control)" other/.control; chown -h ${USER.uid} other/.control
    ttyfs remove ttyS0 --dir other 2>&1 || test -e tty/ttyS0`;
  expect(await output(board.sh(script))).toContain('is not a ttyfs mount');
});
