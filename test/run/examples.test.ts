/** The examples for the shell and for pytest, run as their comments say. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { blocksOf } from '../docs/pages.js';
import { output, PYTHON, ROOT, run, tempDir, ttyfs } from '../support/mount.js';
import { underRun } from './support.js';

test('ask-modem.sh prints an answer, and fails on ERROR and on silence', async () => {
  const script = `
    ask=examples/shell/ask-modem.sh
    $ask $TTYFS_DIR/ttyS0 ATI
    $ask $TTYFS_DIR/ttyS0 ATX || echo "status $?"
    TIMEOUT=0.2 $ask $TTYFS_DIR/ttyS3 AT || echo "status $?"`;
  const job = underRun(script, '--wire', 'ttyS0=device:examples/devices/modem.mjs');
  const { stdout, stderr } = await run(job, { cwd: ROOT, env: { TIMEOUT: '30' } });
  expect(stdout).toBe('ttyfs modem\nstatus 1\nstatus 1\n');
  expect(stderr).toMatch(/^the modem refused ATX\nno answer from .*ttyS3\n$/);
});

const PYTEST = [PYTHON, '-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider'];
const FOLDER = join(ROOT, 'examples/pytest');

test('the pytest examples pass, under run and with a board for each test', async () => {
  const options = { cwd: FOLDER };
  expect(await output(ttyfs(['run', '--', ...PYTEST, 'test_serial.py'], options))).toMatch(
    /^5 passed/m,
  );
  expect(await output(run([...PYTEST, 'test_sensor.py'], options))).toMatch(/^2 passed/m);
  const source = readFileSync(join(FOLDER, 'test_sensor.py'), 'utf8');
  for (const { code } of blocksOf('docs/python.md').filter(({ tag }) => tag === 'python'))
    expect(source).toContain(code);
});

test("pytest's fixture reports a board that is refused, and a device that is wronged", async () => {
  const cwd = tempDir();
  for (const name of ['conftest.py', 'sensor.yaml']) cpSync(join(FOLDER, name), join(cwd, name));
  const tests = `import pytest, serial
@pytest.mark.board("--ports", "999")
def test_refused(board): pass
def test_wronged(board):
    with serial.Serial(board.wire("ttyS0", "rules:sensor.yaml"), timeout=30) as port:
        port.write(b"X?\\r\\nT?\\r\\n")
        assert port.readline() == b"21.5\\r\\n"`;
  writeFileSync(join(cwd, 'test_it.py'), tests);
  const { stdout } = await run(PYTEST, { cwd });
  expect(stdout).toContain("--ports '999' is out of range");
  expect(stdout).toContain('the run has failed');
  expect(stdout).toMatch(/^1 passed, 2 errors/m);
});
