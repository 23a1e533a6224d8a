// exec: and pty:, with real programs on real ptys.
import { lstatSync, readFileSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HUPCL } from '../../src/abi/termios.js';
import { bash, PYTHON, start } from '../support/mount.js';
import { ALL_BYTES, farBench, hasText, isAlive, pattern } from './support.js';

describe('exec:', () => {
  test('starts on open, shows in DCD, hangs up with DTR and starts again', async () => {
    const bench = await farBench();
    await bench.wire('exec:trap "echo $$ >hung-up; exit" HUP; echo $$; while :; do read x; done');
    expect(bench.state()).toBe('waiting for the port to be opened');
    const port = bench.open();
    const first = Number(await port.receiveThrough('\r\n'));
    expect([port.inputs(), bench.state()]).toEqual(['cts dsr dcd', `running as process ${first}`]);
    port.setDtr(false);
    expect(port.inputs()).toBe('cts dsr');
    await bench.until(() => !isAlive(first));
    expect(readFileSync(join(bench.dir, 'hung-up'), 'utf8')).toBe(`${first}\n`);
    port.close();
    const again = bench.open();
    expect(Number(await again.receiveThrough('\r\n'))).not.toBe(first);
  });

  test('all that a program wrote arrives after its exit, and only then does DCD fall', async () => {
    const bench = await farBench();
    await bench.wire('exec:seq 3000; exit 4');
    const port = bench.open();
    await bench.until(() => port.inputs().includes('dcd'));
    await bench.until(() => !port.inputs().includes('dcd'));
    const expected = Array.from({ length: 3000 }, (_, n) => `${n + 1}\r\n`).join('');
    expect(port.unread().toString()).toBe(expected);
    expect(bench.log.lines).toEqual([
      'ttyS0: the program exited with status 4; the next open starts it again',
    ]);
  });

  test('without HUPCL the program outlives a close, and an open restarts one that has ended', async () => {
    const bench = await farBench();
    await bench.wire('exec:echo $$; read x');
    const port = bench.open();
    port.stty({ clear: { c_cflag: HUPCL } });
    const first = Number(await port.receiveThrough('\r\n'));
    port.close();
    const second = bench.open();
    await second.send('x');
    expect([await second.receiveThrough('x'), isAlive(first)]).toEqual(['x', true]);
    await second.send('\r');
    await bench.until(() => !second.inputs().includes('dcd'));
    second.close();
    expect(Number(await bench.open().receiveThrough('\r\n'))).toBeGreaterThan(0);
  });

  test('the first output leaves a terminal program time to set the port up', async () => {
    const bench = await farBench();
    await bench.wire('exec:printf prompt');
    const openedMs = performance.now();
    await bench.open().receiveThrough('prompt');
    expect(performance.now() - openedMs).toBeGreaterThan(200);
  });

  test('binary data passes unchanged through a raw terminal', async () => {
    const bench = await farBench({ speed: 'max' });
    await bench.wire('exec:stty raw -echo -iexten; printf ready; exec cat');
    const port = bench.open();
    await port.receiveThrough('ready');
    const data = Buffer.concat([ALL_BYTES, pattern(200_000)]);
    await port.send(data);
    expect((await port.receive(data.length)).equals(data)).toBe(true);
  });

  test.each([
    'stty raw -echo; cat',
    'sleep 0.3; stty raw; stty -echo; cat',
    `${PYTHON} -c 'import os, select, tty; tty.setraw(0)\nwhile select.select([0], [], []): os.write(1, os.read(0, 99))'`,
    `${process.execPath} -e 'setTimeout(() => process.stdin.setRawMode(true).pipe(process.stdout), 100)'`,
  ])('a request that is sent at the open arrives whole: %s', async (command) => {
    const bench = await farBench();
    await bench.wire(`exec:${command}`);
    const request = Buffer.from('0103000d0001', 'hex');
    for (let opens = 0; opens < 2; opens++) {
      const port = bench.open();
      port.write(request);
      expect(await port.receive(request.length)).toEqual(request);
      port.close();
    }
  });

  test('a program that never sets its terminal up gets edited lines, and their echo', async () => {
    const bench = await farBench();
    await bench.wire('exec:cat');
    const port = bench.open();
    port.write('ax\x7fb\r');
    expect(await port.receiveThrough('\r\nab\r\n')).toBe('ax\b \bb\r\nab\r\n');
  });

  test('a program that never reads still gets its Ctrl-C, which fails no run', async () => {
    const bench = await farBench();
    await bench.wire('exec:exec sleep 100');
    bench.open().write('\x03');
    await bench.logged('the program was killed by SIGINT');
    expect(bench.board.verdicts()).toEqual([]);
  });

  test('a flood is held back, and none of it is left for the next open', async () => {
    const bench = await farBench();
    await bench.wire('exec:test -e ran && exec echo second; touch ran; exec seq 100000000');
    const port = bench.open();
    expect(await port.receiveThrough('\n1000\r\n')).toHaveLength(4893);
    const [pid] = /\d+/.exec(bench.state());
    expect(Number(/wchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))[1])).toBeLessThan(
      1e5,
    );
    port.close();
    bench.advance(1e7);
    expect(await bench.open().receiveThrough('\r\n')).toBe('second\r\n');
  });

  test('a program that reads nothing and ignores SIGHUP still ends, with its jobs', async () => {
    const bench = await farBench({ speed: 'max' });
    await bench.wire('exec:stty raw -echo; trap "" HUP; sleep 60 & echo $$ $!; exec sleep 60');
    const port = bench.open();
    const pids = (await port.receiveThrough('\n')).trim().split(' ');
    const call = port.startWrite(pattern(500_000));
    await bench.until(() => bench.state().endsWith('not reading'));
    expect(call.done).toBe(false);
    port.setDtr(false);
    await bench.until(() => !pids.some(isAlive));
  });

  test('a line that is written just before the close still reaches the program', async () => {
    const bench = await farBench();
    await bench.wire('exec:trap "" HUP; echo ready; read x; echo $x >got');
    const port = bench.open();
    await port.receiveThrough('ready');
    port.write('last words\n');
    port.close();
    await bench.until(() => hasText(join(bench.dir, 'got')));
    expect(readFileSync(join(bench.dir, 'got'), 'utf8')).toBe('last words\n');
  });
});

describe('pty:', () => {
  test('is raw from the start, serves one client after another, and removes its link', async () => {
    const bench = await farBench({ speed: 'max' });
    const link = join(bench.dir, 'link');
    await bench.wire('pty:link');
    expect(bench.state()).toBe(`linked to ${readlinkSync(link)}`);
    const port = bench.open();
    for (const data of [ALL_BYTES, pattern(100_000)]) {
      const echo = start(bash(`exec 3<>${link}; head -c ${data.length} <&3 >&3`));
      await port.send(data);
      expect((await port.receive(data.length)).equals(data)).toBe(true);
      expect((await echo.exited).status).toBe(0);
    }
    await bench.board.unwire('ttyS0');
    expect(lstatSync(link, { throwIfNoEntry: false })).toBeUndefined();
  });

  test('never replaces or removes what is not its own', async () => {
    const bench = await farBench();
    const path = bench.file('file', 'mine');
    symlinkSync('nowhere', join(bench.dir, 'dangling'));
    for (const name of ['file', 'dangling']) {
      await expect(bench.wire(`pty:${name}`)).rejects.toThrow('already exists; remove it');
    }
    await expect(bench.wire('pty:no/link')).rejects.toThrow('(no such file or directory)');
    expect(readFileSync(path, 'utf8')).toBe('mine');

    await bench.wire('pty:link');
    rmSync(join(bench.dir, 'link'));
    const replaced = bench.file('link', 'mine too');
    await bench.board.unwire('ttyS0');
    expect(readFileSync(replaced, 'utf8')).toBe('mine too');
  });
});
