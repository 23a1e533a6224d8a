/** A killed `ttyfs run` whose mount only fusermount3 can clear. */
import { expect, test } from 'vitest';
import { asUser, bash, run } from '../support/mount.js';

test("an ordinary user's killed run is cleared away too", async () => {
  const script = `
    TMPDIR=$HOME ttyfs run -- bash -c 'kill -KILL $(ps -o ppid= -p $PPID); exec sleep 100' || echo $?
    while [[ $(ls -A) ]]; do sleep 0.1; done
    ! grep "$HOME" /proc/self/mountinfo`;
  expect(await run(asUser(bash(script)))).toMatchObject({ status: 0, stdout: '137\n' });
});
