// The promises to users. Each folder beside this file holds what one release stored and offered.
// Its files were made with that release, and are never changed.
import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FAR_END_FORMS } from '../../src/far-ends/index.js';
import { eventLine } from '../../src/recording/format.js';
import { RecordingParser } from '../../src/recording/parser.js';
import { output, ROOT, run, tempDir, ttyfs } from '../support/mount.js';

const RELEASES = readdirSync(import.meta.dirname).filter((name) => /^\d/.test(name));

describe.each(RELEASES)('release %s', (release) => {
  const path = (name) => join(import.meta.dirname, release, name);
  const text = (name) => readFileSync(path(name), 'utf8');

  test('its board file gives the same board, and status --json keeps every key', async () => {
    const args = ['run', '--board', path('board.yaml'), '--', 'ttyfs', 'status', '--json'];
    expect(JSON.parse(await output(ttyfs(args)))).toMatchObject(JSON.parse(text('status.json')));
  });

  test('its recording is read whole', () => {
    const parser = new RecordingParser('recording.jsonl');
    const events = [...parser.push(readFileSync(path('recording.jsonl'))), ...parser.end()];
    const [header, ...stored] = text('recording.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(parser.header).toEqual({ port: header.port, started: header.started });
    expect(events.map((event) => JSON.parse(eventLine(event)))).toEqual(stored);
  });

  test.each(Object.entries(JSON.parse(text('commands.json'))))(
    'ttyfs %s has its options',
    async (command, options) => {
      const help = await output(ttyfs([command, '--help']));
      expect(help).toContain(`Usage: ttyfs ${command}`);
      expect(help.match(/--[\w-]+/g)).toEqual(expect.arrayContaining(options));
    },
  );

  test('its far ends are known', () => {
    expect(FAR_END_FORMS).toEqual(expect.arrayContaining(text('far-ends.txt').trim().split('\n')));
  });

  test('a script that was written for it prints the same', async () => {
    expect(await output(run([path('script.sh')], { cwd: tempDir() }))).toBe(text('script.out'));
  });

  test('a program that was written for it compiles and runs', async () => {
    const cwd = tempDir();
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(ROOT, join(cwd, 'node_modules/ttyfs'));
    symlinkSync(join(ROOT, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    copyFileSync(path('program.ts'), join(cwd, 'program.ts'));
    const tsc = [process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), 'program.ts'];
    const options = '--strict --skipLibCheck --types node --module nodenext --target es2022';
    await output(run([...tsc, ...options.split(' ')], { cwd }));
    expect(await output(run([process.execPath, 'program.js'], { cwd }))).toBe('done\n');
  });
});
