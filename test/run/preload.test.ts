/** Under `ttyfs run` a node is a character device to every kind of stat, and nothing else changes. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { output, PYTHON, run, tempDir } from '../support/mount.js';
import { compile, underRun } from './support.js';

let family: string;
beforeAll(async () => void (family = await compile('stat-family.c', '-ldl')));

/** The different answers among the calls, for each of the files. */
async function answers(files: string[], ...options: string[]) {
  const script = files.map((file) => `${family} ${file}; echo`).join('\n');
  const sections = (await output(run(underRun(script, ...options)))).trim().split('\n\n');
  return sections.map((lines) => [...new Set(lines.replace(/^\S+ /gm, '').split('\n'))]);
}

test('every call reports a character device with the port’s number', async () => {
  const files = ['$TTYFS_DIR ttyS0', '$TTYFS_DIR/sys ../ttyS12'];
  expect(await answers(files, '--ports', '13')).toEqual([['20600 4:64'], ['20600 4:76']]);
});

test('other files stay as they are, whatever their name and place', async () => {
  const folder = tempDir();
  writeFileSync(join(folder, 'ttyS0'), '', { mode: 0o600 });
  const files = [
    `${folder} ttyS0`,
    '$TTYFS_DIR/proc/tty drivers',
    '$TTYFS_DIR/sys/class/tty ttyS0',
    '/dev null',
    '$TTYFS_DIR ttyS99',
  ];
  expect(await answers(files)).toEqual([
    ['100600 0:0'],
    ['100444 0:0'],
    ['40755 0:0'],
    ['20666 1:3'],
    ['ENOENT', 'failed'],
  ]);
});

test('shell tools take a node for a terminal', async () => {
  const script = `
    ln -s $TTYFS_DIR/ttyS1 modem
    test -c modem && test -L modem && echo link
    cd $TTYFS_DIR
    ls -l ttyS0 | cut -d' ' -f1,5,6
    find . -maxdepth 1 -type c | sort | xargs
    exec 3<>ttyS2
    read -t 0.2 line <&3 || echo "timed out: $?"
    printf 'one\\ntwo\\n' >&3
    until grep -q '^2:.* rx:8 ' proc/tty/driver/PXA*; do sleep 0.01; done
    head -n1 <&3
    test "$(tty <&3)" = $TTYFS_DIR/ttyS2 && echo named
    node -p 'fs.statSync("ttyS0").isCharacterDevice()'
    ttyfs remove ttyS2; stat -c %t:%T - <&3`;
  expect(await run(underRun(script, '--raw'), { cwd: tempDir() })).toMatchObject({
    stderr: '',
    stdout: [
      'link',
      'crw------- 4, 64',
      './ttyS0 ./ttyS1 ./ttyS2 ./ttyS3',
      'timed out: 142',
      'one',
      'named',
      'true',
      '4:42\n',
    ].join('\n'),
  });
});

test('a stat neither opens the port nor drops a lock on it', async () => {
  const program = `
import fcntl, os, serial
at = os.environ["TTYFS_DIR"]
far = serial.Serial(at + "/ttyS1")
fcntl.lockf(far, fcntl.LOCK_EX)
before = open(at + "/proc/tty/driver/PXA serial").read()
os.stat(at + "/ttyS0"), os.stat(at + "/ttyS1")
print(before == open(at + "/proc/tty/driver/PXA serial").read())
print(any(line.split()[4] == str(os.getpid()) for line in open("/proc/locks")))`;
  const env = { program };
  expect(await output(run(underRun(`${PYTHON} -c "$program"`), { env }))).toBe('True\nTrue\n');
});

test('an existing LD_PRELOAD is kept, and works together with ours', async () => {
  const LD_PRELOAD = await compile('other-preload.c', '-shared', '-fPIC', '-ldl');
  const job = underRun(`${family} $TTYFS_DIR ttyS0 | grep '^stat '`);
  expect(await output(run(job, { env: { LD_PRELOAD } }))).toBe('stat 21600 4:64\n');
});

test('a program built with AddressSanitizer starts', async () => {
  const checked = await compile('stat-family.c', '-fsanitize=address', '-ldl');
  const job = underRun(`${checked} $TTYFS_DIR ttyS0 | grep '^fstat '`);
  expect(await run(job)).toMatchObject({ stdout: 'fstat 20600 4:64\n', stderr: '' });
});

test('screen opens a port', async () => {
  const SCREENDIR = join(tempDir(), 'screen');
  mkdirSync(SCREENDIR, 0o700);
  const script = `
    exec 3<$TTYFS_DIR/ttyS1
    screen -c /dev/null -DmS port $TTYFS_DIR/ttyS0 9600 &
    until screen -S port -Q title >/dev/null; do kill -0 $!; sleep 0.1; done
    screen -S port -p 0 -X stuff 'typed\\n'
    head -n1 <&3
    screen -S port -X quit; wait`;
  expect(await output(run(underRun(script, '--raw'), { env: { SCREENDIR } }))).toBe('typed\n');
});
