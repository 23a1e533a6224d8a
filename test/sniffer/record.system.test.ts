import { chmodSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { output, sh, tempDir, USER } from '../support/mount.js';
import { dataOf, eventsIn } from './support.js';

describe('--record', () => {
  it("is complete when a daemon's unmount returns", async () => {
    const cwd = tempDir();
    const script = `
      ttyfs mount tty --daemon --raw --record ttyS0=a > /dev/null
      printf hello > tty/ttyS0
      ttyfs unmount tty && cp a copy`;
    await output(sh(script, { cwd }));
    const events = eventsIn(join(cwd, 'copy'));
    expect([dataOf(events, 'tx').toString(), events.at(-1)!.type]).toEqual(['hello', 'end']);
  });

  it('is complete when a signal ends the whole job', async () => {
    const cwd = tempDir();
    const command = `sh -c 'printf hello > "$TTYFS_DIR/ttyS0"; kill -TERM 0'`;
    await sh(`setsid -w ttyfs run --record ttyS0=a -- ${command}`, { cwd });
    expect(eventsIn(join(cwd, 'a')).at(-1)!.type).toBe('end');
  });

  it("writes with the rights of sudo's user", async () => {
    const env = { SUDO_UID: `${USER.uid}`, SUDO_GID: `${USER.gid}` };
    const [own, roots] = [tempDir(USER), tempDir()];
    chmodSync(roots, 0o755);
    await output(sh('ttyfs run --record ttyS0=a -- true', { cwd: own, env }));
    expect(statSync(join(own, 'a'))).toMatchObject(USER);
    const refused = await sh('ttyfs run --record ttyS0=a -- true', { cwd: roots, env });
    expect(refused.stderr).toContain('permission denied');
    expect(existsSync(join(roots, 'a'))).toBe(false);
  });
});
