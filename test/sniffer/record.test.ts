import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mount, output, sh, tempDir } from '../support/mount.js';
import { dataOf, eventsIn } from './support.js';

const GREETER = `export default (line) => {
  line.write('early');
  line.on('data', () => line.write('!'));
};`;

describe('--record', () => {
  it('has what a far end sends at once, and the last byte, for each port', async () => {
    const cwd = tempDir();
    writeFileSync(join(cwd, 'greeter.mjs'), GREETER);
    const script = `
      ttyfs run --raw --wire ttyS0=device:greeter.mjs --record ttyS0=a --record ttyS1=- -- \\
        bash -c 'printf "the very last words" > "$TTYFS_DIR/ttyS1"' > b`;
    await output(sh(script, { cwd }));
    const [a, b] = ['a', 'b'].map((name) => eventsIn(join(cwd, name)));
    expect(dataOf(a, 'rx').toString()).toBe('early');
    expect(dataOf(b, 'tx').toString()).toBe('the very last words');
    expect([a.at(-1)!.type, b.at(-1)!.type]).toEqual(['end', 'end']);
  });

  it('refuses a file that it must not write, and leaves none', async () => {
    const cwd = tempDir();
    const old = readFileSync(new URL('../recording/fixtures/version-1.jsonl', import.meta.url));
    writeFileSync(join(cwd, 'old'), old);
    const refusals = {
      '--record ttyS1=old --wire ttyS1=replay:old': "old' exists already",
      '--record ttyS1=./new': "names './new' twice",
      '--record ttyS1=tty/inside': 'is inside the mount',
      '--record ttyS1=- --daemon': 'a daemon has no standard output',
      '--record ttyS9=other': "there is no port 'ttyS9'",
      '--record other': 'is not PORT=FILE',
      '--wire ttyS1=replay:missing': 'no such file',
    };
    for (const [options, cause] of Object.entries(refusals)) {
      const result = await sh(`ttyfs mount tty --record ttyS0=new ${options}`, { cwd });
      expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
      expect(readdirSync(cwd)).toEqual(['old']);
    }
    expect(readFileSync(join(cwd, 'old'))).toEqual(old);
  });

  it('fails the run if the file cannot be written', async () => {
    const { status, stderr } = await sh('ttyfs run --record ttyS0=/dev/full -- true');
    expect(stderr).toMatch(/no space left on device[^]*the run has failed: a recording is not/);
    expect(status).toBe(1);
  });
});

describe('ttyfs show', () => {
  it('prints and converts as the sniffer does, also from a pipe', async () => {
    const board = await mount(['--raw']);
    const live = board.start(['ttyfs', 'sniff', 'ttyS2', '--record', 'a', '--vcd', 'live.vcd']);
    const piped = board.start(['bash', '-c', 'ttyfs sniff ttyS2 --record - | ttyfs show -']);
    await Promise.all([live.waitFor('port  off'), piped.waitFor('port  off')]);
    await output(
      board.sh('exec 3<> tty/ttyS2; ttyfs inject ttyS2 frame; printf hi >&3; head -c2 <&3'),
    );
    await board.stop();
    expect(await output(piped.exited)).toMatch(/got +68 +h +\(frame error\)/);
    expect(await output(board.sh('ttyfs show a'))).toBe(await output(live.exited));
    await output(board.sh('ttyfs show a --vcd - --svg a.svg | cmp - live.vcd'));
    expect(readFileSync(join(board.work, 'a.svg'), 'utf8')).toContain('framing error');
  });

  it('prints what is whole of a recording that was cut short, and says so', async () => {
    const path = new URL('../recording/fixtures/version-1.jsonl', import.meta.url);
    const input = readFileSync(path, 'utf8').slice(0, -9);
    expect(await sh('ttyfs show -', { input })).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('OK\\r\\n'),
      stderr: expect.stringContaining('standard input:15: the recording is cut short'),
    });
  });
});
